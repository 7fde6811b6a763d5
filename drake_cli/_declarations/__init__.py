"""The classes with which a model file describes itself. They import nothing, so that they load at once."""

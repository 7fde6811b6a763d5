"""The model and the cosmology."""

"""Finding, loading and calling models, which are code that users write."""

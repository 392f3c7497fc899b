"""Branch-and-bound over any tree. It knows nothing of flowshops."""

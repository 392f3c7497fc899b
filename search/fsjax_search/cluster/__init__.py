"""A search of the engine, spread over the workers of a Dask cluster. `search` has its entry."""

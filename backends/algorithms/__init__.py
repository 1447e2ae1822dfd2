"""One folder for each algorithm. Its `__init__.py` holds the backend."""

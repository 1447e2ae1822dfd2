"""The one route from any problem to its proved answer. `route.py` is the place to start."""

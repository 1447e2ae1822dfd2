"""Problems, solutions, settings and the backend interface. Nothing here solves anything."""

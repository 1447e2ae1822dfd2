"""Which linear algorithms take which problems."""

ALGORITHMS = ["network_simplex", "tree", "shortest_path", "cost_scaling"]


FOR_TABLES = [*ALGORITHMS, "interior_point"]

"""Solving a dense table on a few candidate arcs, and pricing the rest."""

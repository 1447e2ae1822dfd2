"""Sifting: solving a dense table on a working set of candidate arcs, and pricing the rest.

A cell of the table is an arc, and each row and each column is a node.
"""

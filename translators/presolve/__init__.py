"""Reductions that make a Program simpler, each with its undoing."""

"""Restatements of a network that algorithms start from."""

"""Sentences for models that are infeasible or unbounded, or whose data only nearly agree."""

"""Telling the user, in their own names, what was seen and why there is no optimum."""

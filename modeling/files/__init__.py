"""Reading problems from files, and writing their solutions."""

"""Work on dense tables without copying them."""

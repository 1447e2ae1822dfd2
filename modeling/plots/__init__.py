"""Pictures of plans and conflicts."""

"""The planner: features feed one ordered table of rules, which gives a list of attempts."""

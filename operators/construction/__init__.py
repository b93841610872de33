"""First plans, and the grouping of shared addresses."""

"""What a family offers to `control`: its models, its driver, and the values that pass between."""

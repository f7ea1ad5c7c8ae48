"""What was known at an origin, laid out on the target's calendar."""

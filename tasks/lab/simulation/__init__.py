"""A simulated market, for the demo and for tests."""

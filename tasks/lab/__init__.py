"""The studies and the simulated market. Nothing else in `tasks` depends on them."""

"""A seeded simulation of operating emas, with faults, on a simulated market."""

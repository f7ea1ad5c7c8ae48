"""The steps at which errors are measured, and which the warehouse therefore keeps at hand."""

SCORED_STEPS = (1, 2, 3, 4, 5, 6, 12, 18, 25, 30, 50, 75, 150, 300, 500, 730, 1460, 2930, 3650)

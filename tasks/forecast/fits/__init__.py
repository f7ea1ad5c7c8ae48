"""The fits of a run: planned, trained, cached, assessed and stored."""

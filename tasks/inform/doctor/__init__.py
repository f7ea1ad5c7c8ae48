"""`emas doctor`: checks an installation and its sources, and stores nothing."""

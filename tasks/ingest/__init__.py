"""Data comes in: from publishers and from files, through the quality checks."""

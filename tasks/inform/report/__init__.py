"""What people read: the HTML report, the morning message and exported files."""

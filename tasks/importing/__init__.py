"""Reading files as people save them: bytes, then a grid, columns and readings."""

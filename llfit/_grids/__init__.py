"""Many fits at once, from labelled tables and grids."""

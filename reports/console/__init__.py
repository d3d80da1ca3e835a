"""The values that the web console's pages show: the board, its map, a region, a paged table."""

"""Where the units are: counts, orders, decisions, and the position that follows from them."""

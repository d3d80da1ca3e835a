"""Tables of moves between places: the lanes, and the shipments feed."""

"""From a `Problem` to a schedule and a proved lower bound. Start reading at `solve.py`."""

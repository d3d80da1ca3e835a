"""The steps of `daemon/cycle.py` that brief, store and deliver a day's plan, or its failure."""

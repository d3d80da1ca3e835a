"""Fetch and check each input feed. `gather.py` fetches all that a day needs."""

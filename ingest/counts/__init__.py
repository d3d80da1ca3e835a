"""Readers of counts by place and day: the inventory, the census, and actual need for a replay.

Start reading at `inventory_reader.py`, then `counts_reader.py`, which calls the other steps.
"""

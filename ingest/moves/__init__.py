"""Readers of moves between places: lanes and shipments. Start reading at `lanes_reader.py`."""

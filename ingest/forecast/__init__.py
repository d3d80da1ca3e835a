"""Forecast files of every known layout. Start reading at `reader.py`."""

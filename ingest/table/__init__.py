"""The one table reader behind every input. Start reading at `reader.py`."""

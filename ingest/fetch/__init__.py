"""Gets a file's bytes from a path, a folder of releases or a URL. Start reading at `sources.py`."""

"""Finished results to HTML, text, charts and CSV."""

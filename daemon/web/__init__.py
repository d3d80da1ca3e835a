"""The planning console."""

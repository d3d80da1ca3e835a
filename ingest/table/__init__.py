"""Finds the table in a file of any format, and parses its cells. Every input is read through it.

Start reading at `table_reader.py`, then `table.py`, which is what the readers work with.
"""

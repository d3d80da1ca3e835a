"""Turns files from outside into checked forecasts, inventories, lanes, shipments and actual need.

`fetch/` gets a file's bytes, `table/` finds the table in them, and `counts/`, `forecast/` and
`moves/` interpret that table. Start reading at `counts/inventory_reader.py`.
"""

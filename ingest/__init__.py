"""Bytes from outside to checked forecasts, inventories, lanes, shipments and actual need."""

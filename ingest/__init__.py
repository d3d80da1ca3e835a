"""Bytes from outside to checked forecasts, inventories, shipments and actual need."""

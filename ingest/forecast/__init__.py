"""Readers of outside forecasts in every known layout. Start reading at `forecast_reader.py`."""

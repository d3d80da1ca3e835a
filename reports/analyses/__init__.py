"""The tables, JSON and pages of the commands backtest, compare, forecast, study and trends."""

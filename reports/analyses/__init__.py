"""The output of backtest, compare, forecast, study and trends."""

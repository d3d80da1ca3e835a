"""General tools for output: the template engine and its filters, charts, CSV and status marks."""

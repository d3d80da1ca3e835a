"""Templates, charts and tables, whatever they show."""

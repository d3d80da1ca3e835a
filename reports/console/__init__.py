"""The figures and layout of the console's own pages."""

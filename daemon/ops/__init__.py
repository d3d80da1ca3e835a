"""For the operator: checks, status, logs and monitoring."""

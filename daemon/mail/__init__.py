"""From a run to its letters, and from the outbox to the mail server."""

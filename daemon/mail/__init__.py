"""Outgoing mail: drafting a run's emails, and sending the outbox by SMTP and to chat services."""

"""The emails: the daily report, its attachments, and the notices."""

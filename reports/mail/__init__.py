"""The emails: the daily report, its CSV attachments, and the notices that hold no orders."""

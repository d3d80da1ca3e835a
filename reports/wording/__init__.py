"""A plan in words, shared by the mail, the console and the analyses."""

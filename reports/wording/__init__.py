"""Sentences about a plan (orders, reasons, debts, changes) that several kinds of output share."""

"""Services of the running process: its clock, log, memory, preloading and shutdown."""

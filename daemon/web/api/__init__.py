"""The API for other systems. It reads, decides and hides by the same code as the console."""

"""The maths. Arrays and frozen dataclasses in and out; no files, network, clock or database."""

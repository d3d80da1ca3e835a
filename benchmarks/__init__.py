"""Speed and quality measurements. Run them with `make benchmark`; tests never time anything."""

"""The allocation problem, the terms of its objective, and the verifier of its plans."""

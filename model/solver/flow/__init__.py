"""The allocation as a min-cost flow, with branch and bound on the sharing rule."""

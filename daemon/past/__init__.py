"""Read-only uses of stored runs: history, exports, reruns, comparisons and what-ifs."""

"""Model selection: tuning, the comparison of starts, and stability selection."""

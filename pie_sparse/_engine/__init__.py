"""The compiled loop that fits every model, and the minimiser that it calls."""

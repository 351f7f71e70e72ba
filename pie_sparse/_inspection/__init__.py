"""Questions about a model: its deviations, its starts, its optimality and its stability."""

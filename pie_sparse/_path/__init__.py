"""Paths of penalties: their grids, the plan of jobs that fits them, and where they end."""

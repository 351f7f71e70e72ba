"""Grids of penalties, and the ladder that picks the local minimum at each."""

"""Confidence intervals by double selection."""

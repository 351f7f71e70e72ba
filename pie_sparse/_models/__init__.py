"""The estimators at one penalty, with their summaries, warnings and pickle formats."""

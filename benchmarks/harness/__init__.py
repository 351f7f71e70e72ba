"""What every script shares: the command line, running and timing, scores, and tables."""

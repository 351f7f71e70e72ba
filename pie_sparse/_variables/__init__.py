"""From a raw table to one group of columns for each variable."""

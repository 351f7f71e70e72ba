"""From what the user passes to checked data, their schema and the problems to solve."""

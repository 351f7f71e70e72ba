"""How the package's loops are compiled, cached and called."""

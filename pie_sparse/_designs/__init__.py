"""The columns as the solvers see them, whatever their storage. Nothing else reads `X`."""

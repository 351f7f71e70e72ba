"""A loss on a design, ready for any penalty: its datafit, coordinates and null model."""

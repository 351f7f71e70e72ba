"""The penalty: its formula, and the blocks, factors and bounds that it acts on."""

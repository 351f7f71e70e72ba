"""What is minimised: the design, the losses and the penalty."""

"""The scalar problem: the prox and the theory of IRL1."""

"""The scalar problem: the penalty, its prox and the theory of IRL1."""

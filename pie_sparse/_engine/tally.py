"""Counts of the engine's work."""

from .._compiler.structs import Struct

# Multiplications after which the engine returns, so that Python sees Ctrl-C within a second.
WORK_PER_CALL = 1e9


class Tally(Struct):
    """`work` is the multiplications since Python last had control. Benchmarks read the rest."""

    work: float
    jobs: int
    rounds: int
    evaluations: int  # Of the loss.
    hessians: int  # Begun afresh, at a new point.
    passes: int  # Over all of `X`.
    screens: int  # Checks of all the columns, with or without such a pass.
    sweeps: int
    factorisations: int
    products: int  # Of conjugate gradients.

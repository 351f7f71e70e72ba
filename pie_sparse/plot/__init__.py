"""Plots of paths and tuning results. Each function takes `ax=` and returns it.

They need matplotlib, which the `plot` extra installs.
"""

from ._effects import plot_effects
from ._intervals import plot_intervals
from ._path import plot_path
from ._selection import plot_cv, plot_stability
from ._starts import plot_comparison, plot_convergence, plot_deviations, plot_prox

__all__ = [
    "plot_comparison",
    "plot_convergence",
    "plot_cv",
    "plot_deviations",
    "plot_effects",
    "plot_intervals",
    "plot_path",
    "plot_prox",
    "plot_stability",
]

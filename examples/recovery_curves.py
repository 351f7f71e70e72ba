"""The table and the plot of how often each method recovers a signal, as the task varies."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np


def report(
    shares: Mapping[str, np.ndarray], settings: Sequence[int], xlabel: str, ylabel: str
) -> plt.Figure:
    """Print and plot each method's share of successes at each setting."""
    width = max(map(len, [xlabel, *shares])) + 1
    print(xlabel.ljust(width), *(f"{setting:>4}" for setting in settings))
    figure, ax = plt.subplots(layout="constrained")
    for (name, share), marker in zip(shares.items(), cycle("s^xo+"), strict=False):
        print(name.ljust(width), *(f"{value:4.0%}" for value in share))
        ax.plot(settings, share, marker=marker, label=name)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(fontsize="small")
    return figure

"""The five figures of Lin, Li and Liu (arXiv 2310.17849), from the public functions."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from options import parse, save

import pie_sparse as ps

arguments = parse(__file__, __doc__)
N_POINTS = 60 if arguments.small else 600


def lambert_branches(ax: Any) -> None:
    # With sigma = 1, the stationary points are tau + W(-alpha * exp(-tau)).
    tau = 6.0
    z = -np.exp(-1.0) * (1.0 - np.linspace(1e-4, 0.999, N_POINTS) ** 2)
    upper, lower = ps.stationary_points(tau, -z * np.exp(tau), 1.0)
    ax.plot(z, upper - tau, label="$W_0$, the local minimum")
    ax.plot(z, lower - tau, "--", label="$W_{-1}$, the local maximum")
    ax.set(xlabel="z", ylabel="W(z)", title="1. The two real branches of Lambert's W")
    ax.legend()


def regions_by_start(ax: Any) -> None:
    starts = np.linspace(0.0, 1.2, N_POINTS)
    threshold = ps.prox_threshold(2, 1)
    regions = [ps.deviation_region(2, 1, start) for start in starts]
    low, high = np.array([(region.low, region.high) for region in regions]).T
    ax.fill_between(
        starts, threshold, high, alpha=0.5, lw=0, label="IRL1 gives 0, the prox does not"
    )
    ax.fill_between(starts, low, threshold, alpha=0.5, lw=0, label="the prox is 0, IRL1 is not")
    ax.axhline(threshold, color="black", linewidth=0.8, label="threshold")
    ax.set(xlabel="start", ylabel="tau", title="2. Deviation regions, alpha = 2, sigma = 1")
    ax.legend()


def convergence(
    axes: Any, number: int, alpha: float, sigma: float, steps: list[int], end: float
) -> None:
    tau = np.linspace(0.0, end, N_POINTS)
    prox = ps.pie_prox(tau, alpha, sigma)
    iterates = ps.irl1_iterates(tau, alpha, sigma, n_iter=steps[-1])
    beyond = prox > 0.0
    for k in steps:
        (line,) = axes[0].plot(tau, iterates[k], linewidth=1, label=f"k = {k}")
        lower, upper = ps.irl1_error_bounds(tau[beyond], alpha, sigma, n_iter=k)
        axes[1].semilogy(
            tau[beyond], (iterates[k] - prox)[beyond], color=line.get_color(), label=f"k = {k}"
        )
        axes[1].fill_between(tau[beyond], lower, upper, color=line.get_color(), alpha=0.2, lw=0)
    axes[0].plot(tau, prox, "k:", label="prox")
    axes[0].set(
        xlabel="tau",
        ylabel="x",
        title=f"{number}. Adaptive iterates, alpha = {alpha}, sigma = {sigma}",
    )
    axes[1].set(xlabel="tau", ylabel="error", title=f"{number}. Their errors, within the bounds")
    axes[0].legend()
    axes[1].legend()


figure, panels = plt.subplot_mosaic(
    "aaaabbbbcccc;dddeeefffggg", figsize=(17, 8), layout="constrained"
)
lambert_branches(panels["a"])
regions_by_start(panels["b"])
ps.plot.plot_prox(2, 1, 1.0, ax=panels["c"]).set_title(
    "3. The prox and IRL1's limit, alpha = 2, sigma = 1"
)
convergence((panels["d"], panels["e"]), 4, 1, 2, [1, 2, 3, 4], 1.5)
convergence((panels["f"], panels["g"]), 5, 2, 1, [2, 4, 6, 8], 3.0)
print(f"For alpha = 2, sigma = 1, IRL1 from 1 misses the prox on {ps.deviation_region(2, 1, 1)}")
save(figure, arguments)

"""Complete a low-rank matrix with `pie_prox` on its singular values, beside the nuclear norm."""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from options import parse, save

from pie_sparse import pie_prox

arguments = parse(__file__, __doc__)
SIDE = 40 if arguments.small else 100
RANK = 2 if arguments.small else 5
rng = np.random.default_rng(0)
truth = rng.standard_normal((SIDE, RANK)) @ rng.standard_normal((RANK, SIDE))
noisy = truth + 0.5 * rng.standard_normal(truth.shape)
seen = rng.random(truth.shape) < 0.35
THRESHOLDS = np.geomspace(0.5, 0.01, 8 if arguments.small else 20) * SIDE


def complete(shrink: Callable[[np.ndarray, float], np.ndarray]) -> list[np.ndarray]:
    """Proximal gradient at each threshold, started from the one before."""
    estimates = [np.zeros(truth.shape)]
    for threshold in THRESHOLDS:
        estimate = estimates[-1]
        for _ in range(300):
            left, values, right = np.linalg.svd(np.where(seen, noisy, estimate))
            before = estimate
            estimate = left * shrink(values, threshold) @ right
            if np.linalg.norm(estimate - before) <= 1e-4 * np.linalg.norm(estimate):
                break
        estimates.append(estimate)
    return estimates[1:]


METHODS = {
    "nuclear norm": lambda values, threshold: np.maximum(values - threshold, 0.0),
    # At concavity 1/3 the prox's threshold is alpha / sigma.
    "PiE": lambda values, threshold: pie_prox(values, 3 * threshold**2, 3 * threshold),
}
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, shrink in METHODS.items():
    estimates = complete(shrink)
    errors = [
        np.linalg.norm((each - truth)[~seen]) / np.linalg.norm(truth[~seen]) for each in estimates
    ]
    best = estimates[np.argmin(errors)]
    print(f"{name}: least error {min(errors):.1%}, at rank {np.linalg.matrix_rank(best)}")
    axes[0].semilogx(THRESHOLDS, errors, marker=".", label=name)
    axes[1].plot(range(1, 16), np.linalg.svd(best, compute_uv=False)[:15], marker=".", label=name)
axes[1].plot(range(1, 16), np.linalg.svd(truth, compute_uv=False)[:15], "k:", label="truth")
axes[0].set(xlabel="threshold", ylabel="relative error on unseen entries")
axes[1].set(xlabel="position", ylabel="singular value, at the best threshold")
axes[0].legend()
axes[1].legend()
save(figure, arguments)

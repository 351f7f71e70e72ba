"""Reconstruct a sparse image from a few noisy projections, beside the Lasso."""

import matplotlib.pyplot as plt
import numpy as np
from options import parse, save
from scipy import ndimage, sparse
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold

from pie_sparse import PiELassoCV

arguments = parse(__file__, __doc__)
SIDE = 24 if arguments.small else 64
N_ANGLES = 12
rng = np.random.default_rng(0)


def outlines() -> np.ndarray:
    """The edges of a few random blobs."""
    field = ndimage.gaussian_filter(rng.standard_normal((SIDE, SIDE)), SIDE / 14, mode="constant")
    blobs = field > np.quantile(field, 0.72)
    return (blobs & ~ndimage.binary_erosion(blobs)) * 1.0


def projector() -> sparse.csc_matrix:
    """One row for each ray. A pixel is shared between the two rays nearest to it."""
    rows, columns = np.mgrid[:SIDE, :SIDE].reshape(2, -1) - (SIDE - 1) / 2
    views = []
    for angle in np.linspace(0.0, np.pi, N_ANGLES, endpoint=False):
        rays, shares = np.divmod(np.cos(angle) * columns + np.sin(angle) * rows + SIDE, 1.0)
        where = (
            np.r_[rays, rays + 1].astype(np.int32),
            np.tile(np.arange(SIDE**2, dtype=np.int32), 2),
        )
        views.append(sparse.csr_matrix((np.r_[1.0 - shares, shares], where), (2 * SIDE, SIDE**2)))
    matrix = sparse.vstack(views, "csr")
    return matrix[np.ravel(matrix.sum(axis=1)) > 0.5].tocsc()


image = outlines()
A = projector()
measured = A @ image.ravel() + 0.15 * rng.standard_normal(A.shape[0])
shared = {"positive": True, "fit_intercept": False, "cv": KFold(10, shuffle=True, random_state=0)}
models = {
    "Lasso": LassoCV(max_iter=20_000, **shared),
    "PiE": PiELassoCV(alphas=20, concavities=[0.01, 0.1], max_features=A.shape[0], **shared),
}

figure, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
axes[0].imshow(image, cmap="gray_r")
axes[0].set_title(f"{image.sum():.0f} of {image.size} pixels, {A.shape[0]} rays")
for ax, (name, model) in zip(axes[1:], models.items(), strict=True):
    found = model.fit(A, measured).coef_.reshape(image.shape)
    error = np.linalg.norm(found - image) / np.linalg.norm(image)
    ax.imshow(found, cmap="gray_r", vmin=0.0, vmax=1.0)
    ax.set_title(f"{name}: {np.count_nonzero(found)} pixels, error {error:.0%}")
    print(ax.get_title())
plt.setp(axes, xticks=[], yticks=[])
save(figure, arguments)

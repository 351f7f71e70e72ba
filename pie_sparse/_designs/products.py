"""A few vectors times a large matrix. BLAS would repack it, which costs more than the product."""

import numpy as np

from .._kernels.compile import Matrix
from .._kernels.dense import fill_correlation, fill_few_products

# Beyond so many vectors the repacking pays, and BLAS's threads more so.
FEW = 12


def times_transpose(vectors: Matrix, rows: Matrix) -> Matrix:
    """`vectors @ rows.T`, in tiles that are small enough for BLAS to take as they lie."""
    (count, length), tile = vectors.shape, 2**16 // vectors.shape[1]
    if not (1 < count <= FEW and 4 <= tile < len(rows)):
        return vectors @ rows.T
    end, products = len(rows) - len(rows) % tile, np.empty((count, len(rows)), rows.dtype)
    tiles = products[:, :end].reshape(count, -1, tile).swapaxes(0, 1)
    np.matmul(vectors, rows[:end].reshape(-1, tile, length).swapaxes(1, 2), out=tiles)
    products[:, end:] = vectors @ rows[end:].T
    return products


def times_data(vectors: Matrix, X: Matrix) -> Matrix:
    """`vectors @ X` in float64. That of a lone vector has all its digits, whatever `X`'s dtype."""
    (count, length), by_rows = vectors.shape, X.flags.c_contiguous
    if by_rows and 1 < count <= FEW and X.size > 2**16:
        padded = np.zeros((length + -length % 8, count + -count % 4))
        padded[:length, :count], products = vectors.T, np.zeros((padded.shape[1], X.shape[1]))
        fill_few_products(X, padded, products)
        return products[:count]
    if X.dtype == np.float64:
        return vectors @ X if by_rows else times_transpose(vectors, X.T)
    if count == 1:
        products = np.zeros((1, X.shape[1]))
        fill_correlation(X if by_rows else X.T, not by_rows, vectors[0], products[0])
        return products
    size = np.abs(vectors).max() or 1.0
    short = (vectors / size).astype(X.dtype)
    return np.multiply(short @ X if by_rows else times_transpose(short, X.T), size, dtype=float)

"""Whether the inner loops compile to vector instructions on this processor."""

import re
from typing import Any

import numba
import numpy as np
from harness import show

from pie_sparse._kernels import bulk, cholesky, dense, hessian, vectors
from pie_sparse._kernels.compile import _OPTIONS, _VECTORISED

BITS = {"x": 128, "y": 256, "z": 512}
PACKED = re.compile(r"\bv?(?:add|sub|mul|fn?m(?:add|sub)\d+)pd\s.*%([xyz])mm")


def widest(function: Any, *arguments: Any) -> str:
    """The widest registers in the function's packed arithmetic, on x86-64."""
    is_plain = not hasattr(function, "__wrapped__")  # One form of a `by_form` function.
    options = _VECTORISED if is_plain else getattr(function, "targetoptions", _OPTIONS)
    options = {key: options[key] for key in ("fastmath", "error_model") if key in options}
    # Cached code cannot be inspected.
    compiled = numba.njit(**options)(function if is_plain else function.__wrapped__)
    compiled.compile(tuple(map(numba.typeof, arguments)))
    found = PACKED.findall(compiled.inspect_asm(compiled.signatures[0]))
    return str(BITS[max(found)]) if found else "scalar"


if __name__ == "__main__":
    v, m, indices = np.empty(2), np.empty((2, 2)), np.empty(2, np.intp)
    loops = {
        "a coordinate step's update": (vectors.add_row, v, 0.0, m, 0),
        "the Hessian's product": (hessian._multiply_gram, hessian.Gram(m, 0.0), v, v, v, v),
        "Cholesky": (cholesky.factorise, m, v, True),
        "triangular solves": (cholesky.solve, m, v),
        "column sums, C order": (dense._sum_by_rows, m, v, v, v, m),
        "column sums, Fortran order": (dense._sum_by_columns, m, v, v, v, m),
        "copying columns": (dense.fill_block, m, True, indices, v, v, v, m),
        "a pass with a few vectors": (dense._add_products, m, m, m),
        "the prox of an array": (bulk.fill_limits, v, v, v, v, v),
        "a sparse column's product": (vectors.column_dot, v, np.empty(2, np.uint32), 0, 0, v),
    }
    show("simd", [{"loop": name, "bits": widest(*loop)} for name, loop in loops.items()])

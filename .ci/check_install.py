"""Run outside the checkout, to check an installed copy."""

import sys
from pathlib import Path

from sklearn.datasets import load_breast_cancer, load_diabetes

import pie_sparse

package = Path(pie_sparse.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()
assert (
    pie_sparse.PiELassoCV(alphas=20)
    .fit(*load_diabetes(return_X_y=True))
    .get_support()[[2, 8]]
    .all()
)
X, y = load_breast_cancer(return_X_y=True)
assert pie_sparse.PiESVM(loss="hinge", standardize=True).fit(X, y).score(X, y) > 0.95
print(f"pie-sparse {pie_sparse.__version__} works as installed")

"""Select variables from a raw table, beside the Lasso, and compare IRL1's starts.

Without arguments it uses scikit-learn's diabetes data, with squares and products of its columns.
"""

import argparse
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from csv_table import UnreadableTable, read_table
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

from pie_sparse import (
    ByVariable,
    PiELasso,
    PiELassoCV,
    compare_init_strategies,
    pie_param_grid,
    plot,
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("csv", nargs="?", type=Path, help="a table with a header row")
parser.add_argument("target", nargs="?", default="target", help="the column of numbers to predict")
parser.add_argument("--encoding", default="utf-8", help="the table's encoding")
parser.add_argument("--categorical", default="", help="columns of codes, with commas between")
parser.add_argument("--small", action="store_true", help="search small grids")
parser.add_argument("--output", type=Path, default=Path("select_features.png"))
arguments = parser.parse_args()

codes = [name for name in arguments.categorical.split(",") if name]
if arguments.csv is None:
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    X = PolynomialFeatures(include_bias=False).set_output(transform="pandas").fit_transform(X)
else:
    try:
        X, y = read_table(arguments.csv, arguments.target, arguments.encoding, codes)
    except UnreadableTable as error:
        sys.exit(f"{arguments.csv} {error}")
    if not pd.api.types.is_numeric_dtype(y):
        sys.exit(f"The target must be numbers, such as 0 and 1, but it has {y[0]!r}.")

folds = KFold(5, shuffle=True, random_state=0)
factors = list(X.select_dtypes(exclude="number"))
n_alphas = 8 if arguments.small else 100
model = ByVariable(PiELassoCV(alphas=n_alphas, cv=folds), categorical=factors).fit(X, y)
summary = model.summary()
del summary.more["sizes"]
print(summary, "\n")

coding = make_column_transformer(
    (OneHotEncoder(min_frequency=5, handle_unknown="ignore", sparse_output=False), factors),
    remainder=SimpleImputer(strategy="median", keep_empty_features=True),
)
lasso = make_pipeline(
    coding, StandardScaler(), LassoCV(cv=folds, eps=0.1 if arguments.small else 0.001)
)
print("On held-out rows, with the tuning repeated in each of five folds:")
for name, whole, unit in (("PiELassoCV", model, "variables"), ("LassoCV", lasso, "columns")):
    with warnings.catch_warnings():
        if whole is lasso:  # LassoCV does not converge at its smallest alphas.
            warnings.simplefilter("ignore", ConvergenceWarning)
        runs = cross_validate(whole, X, y, cv=folds, return_estimator=True)
    if whole is lasso:
        sizes = [np.count_nonzero(fit[-1].coef_) for fit in runs["estimator"]]
    else:
        sizes = [fit.selected_features_.size for fit in runs["estimator"]]
    print(f"  {name:<11} R2 {runs['test_score'].mean():.3f} with {np.mean(sizes):.1f} {unit}")

plain = ByVariable(PiELasso(relative=True), categorical=factors)
grid = pie_param_grid(plain, X, y, alphas=2, concavities=[3]) if arguments.small else None
comparison = compare_init_strategies(plain, X, y, param_grid=grid, cv=folds)
print("", comparison, sep="\n")

figure, axes = plt.subplots(1, 3, figsize=(18, 5), layout="constrained")
plot.plot_path(model, per_sd=True, ax=axes[0])
plot.plot_cv(model, ax=axes[1])
plot.plot_comparison(comparison, init_value=0.0, ax=axes[2])
figure.savefig(arguments.output, dpi=110)
print(f"\nSaved {arguments.output}")

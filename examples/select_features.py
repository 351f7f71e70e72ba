"""Select features with PiELassoCV, beside the Lasso, and compare IRL1's starts.

Without arguments it uses scikit-learn's diabetes data, with squares and products of its columns.
"""

import argparse
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from csv_table import UnreadableTable, read_table
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from pie_sparse import PiELasso, PiELassoCV, compare_init_strategies, pie_path, plot

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("csv", nargs="?", type=Path, help="a table of numbers with a header row")
parser.add_argument("target", nargs="?", default="target", help="the column to predict")
parser.add_argument("--encoding", default="utf-8", help="the table's encoding")
parser.add_argument("--output", type=Path, default=Path("select_features.png"))
arguments = parser.parse_args()

if arguments.csv is None:
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    steps = [PolynomialFeatures(include_bias=False), StandardScaler()]
else:
    try:
        X, y = read_table(arguments.csv, arguments.target, arguments.encoding)
    except UnreadableTable as error:
        sys.exit(f"{arguments.csv} {error}")
    steps = [StandardScaler()]

folds = KFold(5, shuffle=True, random_state=0)
model = make_pipeline(*steps, PiELassoCV(cv=folds)).fit(X, y)
names, prepared = model[:-1].get_feature_names_out(), model[:-1].transform(X)
summary = model[-1].summary(names)
del summary.more["sizes"]
print(summary, "\n")

print("On held-out rows, with the tuning repeated in each of five folds:")
for pipeline in (model, make_pipeline(*steps, LassoCV(cv=folds))):
    with warnings.catch_warnings():
        if pipeline is not model:  # LassoCV does not converge at its smallest alphas.
            warnings.simplefilter("ignore", ConvergenceWarning)
        runs = cross_validate(pipeline, X, y, cv=folds, return_estimator=True)
    size = np.mean([np.count_nonzero(fitted[-1].coef_) for fitted in runs["estimator"]])
    name = type(pipeline[-1]).__name__
    print(f"  {name:<11} R2 {runs['test_score'].mean():.3f} with {size:.1f} features")

comparison = compare_init_strategies(PiELasso(), prepared, y, cv=folds)
print("", comparison, sep="\n")

figure, axes = plt.subplots(1, 3, figsize=(16, 4.5), layout="constrained")
path = pie_path(prepared, y, sigma=model[-1].sigma_, max_features=30)
plot.plot_path(path, feature_names=names, ax=axes[0]).axvline(model[-1].alpha_, c="k", ls=":")
plot.plot_cv(model[-1], ax=axes[1])
plot.plot_comparison(comparison, init_value=0.0, ax=axes[2])
figure.savefig(arguments.output, dpi=110)
print(f"\nSaved {arguments.output}")

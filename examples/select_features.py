"""Fit a short model with curves to a raw table, beside the Lasso, and compare IRL1's starts.

Without arguments it fits straight lines to scikit-learn's diabetes data, with squares and products
of its columns.
Messages name the options as `make demo` takes them: NA is --na here. Lists have commas between.
"""

import argparse
import sys
import textwrap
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
from sklearn.model_selection import KFold, StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

from pie_sparse import (
    ByVariable,
    PiELasso,
    PiELassoCV,
    PiELogisticRegression,
    PiELogisticRegressionCV,
    compare_init_strategies,
    pie_param_grid,
    plot,
)


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def print_warning(message: Warning, *origin: object) -> None:
    print(textwrap.fill(f"Warning: {message}", 100), end="\n\n")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("csv", nargs="?", type=Path, help="a table with a header row")
parser.add_argument("target", nargs="?", default="target", help="the column to predict")
parser.add_argument("--encoding", default="utf-8", help="the table's encoding")
parser.add_argument("--categorical", type=listed, default=[], help="columns of codes")
parser.add_argument("--na", type=listed, default=[], help="other marks of a gap")
parser.add_argument("--drop", type=listed, default=[], help="columns to leave out")
parser.add_argument("--max-features", type=int, default=10, help="the most variables to keep")
parser.add_argument("--small", action="store_true", help="search small grids")
parser.add_argument("--output", type=Path, default=Path("select_features.png"))
arguments = parser.parse_args()
warnings.showwarning = print_warning
sys.stdout.reconfigure(errors="backslashreplace")  # Not every console can show every name.

if arguments.csv is None:
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    X = PolynomialFeatures(include_bias=False).set_output(transform="pandas").fit_transform(X)
else:
    options = arguments.encoding, arguments.categorical, arguments.na, arguments.drop
    try:
        X, y = read_table(arguments.csv, arguments.target, *options)
    except UnreadableTable as error:
        sys.exit(f"{arguments.csv} {error}")

n_alphas = 8 if arguments.small else 100
if pd.api.types.is_numeric_dtype(y):
    measure = "R2"
    folds = KFold(5, shuffle=True, random_state=0)
    plain = PiELasso(relative=True)
    tuned = PiELassoCV(alphas=n_alphas, cv=folds)
    rival_name = "LassoCV"
    rival = LassoCV(cv=folds, eps=0.1 if arguments.small else 0.001)
else:
    counts = [f"{label} ({count} rows)" for label, count in y.value_counts().sort_index().items()]
    print(textwrap.fill(f"The classes of {y.name!r} are {', '.join(counts)}.", 100), end="\n\n")
    measure = "accuracy"
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    softmax = {"multi_class": "multinomial", "shared_support": True} if len(counts) > 2 else {}
    plain = PiELogisticRegression(relative=True, **softmax)
    tuned = PiELogisticRegressionCV(alphas=n_alphas, cv=folds, **softmax)
    rival_name = "logistic Lasso"  # The penalty's limit as its concavity goes to zero.
    rival = PiELogisticRegressionCV(alphas=n_alphas, concavities=[1e-6], cv=folds, **softmax)

table_options = {"smooth": bool(arguments.csv), "categorical": list(X.select_dtypes("category"))}
tuned.set_params(max_features=arguments.max_features)
model = ByVariable(tuned, **table_options).fit(X, y)
summary = model.summary()
del summary.more["sizes"]
print(summary, model.terms(), sep="\n\n", end="\n\n")

shown_class = None
if len(np.atleast_2d(model.effects_)) > 1:  # Of several classes, draw the most affected.
    shown_class = int(model.effects_.sum(axis=1).argmax())
if model.selected_features_.size:
    panels = plot.plot_effects(model, ratio="odds_ratio" in model.terms(), target=shown_class)
    effects_file = arguments.output.with_stem(f"{arguments.output.stem}_effects")
    panels[0].figure.savefig(effects_file, dpi=110)
    print(f"Saved {effects_file}", end="\n\n")

# Every refit below would repeat the warnings about the table.
warnings.simplefilter("ignore", UserWarning)
warnings.filterwarnings("default", "PiE", ConvergenceWarning)

factors = list(X.select_dtypes(exclude="number"))
levels = OneHotEncoder(min_frequency=5, handle_unknown="infrequent_if_exist", sparse_output=False)
medians = SimpleImputer(strategy="median", keep_empty_features=True)
coding = make_column_transformer((levels, factors), remainder=medians)
lasso = make_pipeline(coding, StandardScaler(), rival)
print("On held-out rows, with the tuning repeated in each of five folds:")
scores = []
for name, whole, unit in (
    (type(tuned).__name__, model, f"variables, of at most {arguments.max_features}"),
    (rival_name, lasso, "columns"),
):
    runs = cross_validate(whole, X, y, cv=folds, return_estimator=True, error_score="raise")
    if whole is lasso:
        sizes = [np.atleast_2d(fit[-1].coef_).any(axis=0).sum() for fit in runs["estimator"]]
    else:
        sizes = [fit.selected_features_.size for fit in runs["estimator"]]
    scores.append(runs["test_score"].mean())
    print(f"  {name}: {measure} {scores[-1]:.3f} with {np.mean(sizes):.1f} {unit}")
if max(scores) > 0.999:
    print("That is all but perfect. If a selected column gives the target away, list it in DROP.")

plain = ByVariable(plain, **table_options)
grid = pie_param_grid(plain, X, y, alphas=2, concavities=[3]) if arguments.small else None
comparison = compare_init_strategies(plain, X, y, param_grid=grid, cv=folds)
print("", comparison, sep="\n")

figure = plt.figure(figsize=(13, 10), layout="constrained")
top, bottom = figure.subfigures(2)
path_ax = top.subplots()
scores_ax, starts_ax = bottom.subplots(1, 2)
if shown_class is not None:
    path_ax.set_title(f"class {model.classes_[shown_class]}", parse_math=False)
plot.plot_path(model, per_sd=True, target=shown_class, ax=path_ax)
# Overfitted models at the path's end can have effects that dwarf the chosen model's.
if reach := 2.0 * model.effects_.max():
    path_ax.set_ylim(np.clip(path_ax.get_ylim(), -reach, reach))
plot.plot_cv(model, ax=scores_ax)
plot.plot_comparison(comparison, init_value=0.0, ax=starts_ax)
figure.savefig(arguments.output, dpi=110)
print(f"\nSaved {arguments.output}")

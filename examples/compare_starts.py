"""Compare IRL1's starts for PiELasso and PiESVM on real data, by proximal gradient and by IRL1.

A step can deviate only if its concavity, alpha / (L * sigma^2), is above 1. For IRL1, L is one
column's curvature. For proximal gradient it is the curvature of all columns together. On correlated
data that is many times as large, so its steps are convex far more often.
"""

import warnings

import matplotlib.pyplot as plt
from options import parse, save
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.preprocessing import PolynomialFeatures

from pie_sparse import PiELasso, PiESVM, compare_init_strategies, plot

arguments = parse(__file__, __doc__)
GRID = {
    "alpha": [0.1, 0.01] if arguments.small else [0.3, 0.1, 0.03, 0.01, 0.003],
    "sigma": [0.03, 0.1, 1],
}
X, y = load_diabetes(return_X_y=True)
PROBLEMS = {
    "PiELasso on diabetes": (PiELasso, PolynomialFeatures(include_bias=False).fit_transform(X), y),
    "PiESVM on breast cancer": (PiESVM, *load_breast_cancer(return_X_y=True)),
}
warnings.filterwarnings("ignore", ".* above the empty model")

figure, axes = plt.subplots(2, 3, figsize=(17, 9), layout="constrained")
for row, (name, (kind, X, y)) in zip(axes, PROBLEMS.items(), strict=True):
    model = kind(0.005, 0.03, relative=True, standardize=True, keep_history=True)
    fits = []
    for solver in ("pg", "irl1"):
        model.set_params(solver=solver)
        comparison = compare_init_strategies(
            model, X, y, param_grid=GRID, cv=3 if arguments.small else 5
        )
        results = comparison.results
        share = (results["step_concavity"] / results["concavity"]).mean()
        print(f"{name}, {solver}: its steps have {share:.2f} of a coordinate step's concavity, and")
        print(f"are non-convex in {results['deviation_possible'].mean():.0%} of the cases.")
        print(comparison.verdict, "\n")
        fits += [
            clone(model).set_params(init_strategy=strategy, init_value=0).fit(X, y)
            for strategy in ("adaptive", "fixed")
        ]
    plot.plot_comparison(comparison, init_value=0, ax=row[0]).set_title(f"{name}: IRL1 from 0")
    plot.plot_deviations(fits[-1], X, y, ax=row[1])
    plot.plot_convergence(fits, ax=row[2])
save(figure, arguments)

"""Pick marker genes with PiESVM in a pipeline, tuning alpha, sigma and the start.

The expression data are simulated: genes come in correlated modules, and five drive the class.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from options import parse, save
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import LinearSVC

from pie_sparse import PiESVM, pie_param_grid

arguments = parse(__file__, __doc__)
N_GENES = 100 if arguments.small else 2000
N_THRESHOLDS = 3 if arguments.small else 10
rng = np.random.default_rng(0)
levels = np.repeat(rng.standard_normal((1200, N_GENES // 10)), 10, axis=1)
levels += 1.2 * rng.standard_normal(levels.shape)
X = pd.DataFrame(np.exp(levels), columns=[f"gene{j}" for j in range(N_GENES)])
drivers = np.arange(5) * N_GENES // 5
risk = levels[:, drivers] @ [1, -1, 1, -1, 1] + rng.standard_normal(1200)
y = np.where(risk > 0, "tumour", "normal")
X_train, X_test, y_train, y_test = train_test_split(
    X, y, train_size=200, stratify=y, random_state=0
)


def pipeline(model: object) -> Pipeline:
    logarithm = FunctionTransformer(np.log, feature_names_out="one-to-one")
    return Pipeline([("log", logarithm), ("scale", StandardScaler()), ("svm", model)])


def squared_hinge(labels: np.ndarray, scores: np.ndarray) -> float:
    return np.mean(np.maximum(1.0 - np.where(labels == "tumour", scores, -scores), 0.0) ** 2)


pairs = pie_param_grid(
    pipeline(PiESVM()), X_train, y_train, alphas=N_THRESHOLDS, concavities=[0.1, 3]
)
grids = {
    "PiESVM": (PiESVM(), [{**pair, "svm__init_strategy": ["adaptive", "fixed"]} for pair in pairs]),
    "l1 LinearSVC": (
        LinearSVC(penalty="l1", max_iter=10_000, random_state=0),
        {"svm__C": np.geomspace(0.005, 0.3, N_THRESHOLDS)},
    ),
}
# The held-out loss tunes more steadily than accuracy, which moves in jumps.
scoring = make_scorer(squared_hinge, greater_is_better=False, response_method="decision_function")
warnings.filterwarnings("ignore", "PiESVM kept no features")  # At the grid's highest alphas.

figure, axes = plt.subplots(2, sharex=True, figsize=(9, 5), layout="constrained")
for ax, (name, (model, grid)) in zip(axes, grids.items(), strict=True):
    search = GridSearchCV(pipeline(model), grid, scoring=scoring).fit(X_train, y_train)
    best = search.best_estimator_
    kept = np.flatnonzero(best[-1].coef_)
    ax.stem(kept, best[-1].coef_[0, kept], basefmt=" ")
    ax.plot(drivers, np.zeros(5), "C3x", label="true drivers")
    ax.set(
        ylabel="coefficient",
        title=f"{name}: {kept.size} genes, test accuracy {best.score(X_test, y_test):.1%}",
    )
    print(ax.get_title())
    if isinstance(model, PiESVM):
        print(f"Chosen start: {best[-1].init_strategy}. True drivers:", *X.columns[drivers])
        print(best[-1].summary(best[:-1].get_feature_names_out()), "\n")
axes[1].set_xlabel("gene")
axes[0].legend()
save(figure, arguments)

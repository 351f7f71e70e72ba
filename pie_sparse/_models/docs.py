"""Parameter and attribute text that several docstrings share."""

import inspect
import re
from typing import TypeVar

Documented = TypeVar("Documented")

SHARED = {
    "penalty": """\
alpha : float, >= 0
    What a large coefficient costs: the lambda of Lin, Li and Liu's paper. Higher values keep fewer
    features.
sigma : float, > 0
    The size of coefficient at which the penalty levels off. A large `sigma` gives the Lasso with
    penalty `alpha / sigma`, and a small one best-subset selection.
relative : bool
    Take `sigma` and `init_value` as shares of the largest step from the empty model, and `alpha` as
    a share of the least alpha that leaves the model empty. One grid then suits any data: `alpha`
    from 0.5 to 0.001, and `sigma` from 0.1 to 3.""",
    "history": """\
history_ : Table, or a list of them for several targets or classes
    Only with `keep_history`: `step`, `objective`, `residual` and `n_features`, at the start and
    after each sweep, gradient step or reweighting at the final penalty. For a smooth loss other
    than squared error, the sweeps on one Newton model of the loss count as one step.""",
    "options": """\
solver : {"auto", "cd", "pg", "irl1"}
    Coordinate descent, accelerated proximal gradient, or iteratively reweighted l1 (IRL1).
    "auto" is "cd", or "irl1" for the hinge loss.
init_strategy : {"adaptive", "fixed"}
    With "adaptive" each step is the exact prox. With "fixed" it is IRL1's limit from
    `init_value`, which misses the prox on the deviation region. The start seldom matters for "pg",
    whose steps are so short that most are convex: compare starts with "irl1".
init_value : float, >= 0
    The fixed start: a size of coefficient, like `sigma`, and not a multiple of it.
ridge : float, >= 0
    Adds `ridge / 2 * sum(w**2)` to the objective.
penalty_factor : array-like of shape (n_features,), or by name, optional
    Multiplies each feature's penalty. 0 keeps a feature in the model, and infinity keeps it out.
    A dict or a Series may name some features, and the others get 1.
feature_groups : array-like of shape (n_features,), or dict, optional
    A label for each column, or each label's columns. A group enters or leaves whole, and counts as
    one feature; a column left out stands alone. `penalty_factor` may name the groups.
guide : {"signs", "marginal"}, optional
    "signs" holds each coefficient to the sign of its feature's own relation to the target.
    "marginal" also penalises a feature the more, the weaker that relation is; a block gets only
    this.
bounds : (lower, upper), optional
    Limits on the coefficients, in your units: numbers, arrays or by name. They must allow 0,
    and be infinite for the columns in a group of several.
positive : bool
    Allow no negative coefficient: a lower bound of 0. Beside groups, use `bounds` by name.
standardize : bool, optional
    Penalise the coefficients of unit-variance columns. A group is made orthonormal, so that its
    coding does not matter. Results stay in your units. None is
    False, with a warning if the columns' units would decide the model.
local_search : bool
    After converging, try dropping, adding and swapping features or whole groups, and keep what
    lowers the objective. Not for the hinge loss.
tol : float, > 0
    Stop when no step would move the predictions, in root mean square, by more than this share
    of the target's spread.
max_iter : int
    The most rounds in a stage of a fit. A round settles the working set and checks all columns.""",
    "data": """\
X : array-like, sparse matrix, frame or Dask collection of shape (n_samples, n_features)
    Sparse input is never densified, and float32 is not copied to float64.
y : array-like of shape (n_samples,)
    A regressor also takes several targets, as columns.
sample_weight : array-like of shape (n_samples,), optional
    Integer weights act as repeated rows. Only their ratios matter to a fit, but false discovery
    rates and criteria take their sum for the number of rows.""",
    "lists": """\
`init_strategy`, `init_value`, `ridge` and `guide` may be lists, to tune them too. With
`ridge="auto", guide="auto"` it searches widely, and the Lasso is among the candidates.""",
    "offset": """\
offset : float or array-like of shape (n_samples,), optional
    Added to the linear predictor, such as the logarithm of an exposure. It is not remembered: pass
    each row's own to `predict` and `score`.""",
    "survival": """\
X : array-like, sparse matrix or frame of shape (n_samples, n_features)
y : structured array, or frame with the columns "event" and "time"
    As in scikit-survival. Two other columns do if just one of them is 0 or 1, where 1 is an event
    that was seen. A name that says the opposite, such as "CNSR" or "alive", is refused.
sample_weight : array-like of shape (n_samples,), optional
    With Breslow's ties, integer weights act as repeated rows.
strata : array-like of shape (n_samples,), optional
    Each stratum has its own baseline hazard.""",
    "groups": """\
groups : array-like of shape (n_samples,), optional
    Passed to the splitter. If `cv` is a number, no group is split between folds.""",
    "regression_loss": """\
loss : {"squared_error", "huber", "poisson", "gamma", "tweedie"}
    All but the first two are half the deviance of a mean `exp(X @ w + b + offset)`.
power : float, between 1 and 2
    Of the Tweedie loss.
delta : float, optional
    The residual beyond which Huber's loss is linear. By default 1.345 robust standard deviations of
    a sparse pilot fit's residuals.""",
    "ties": """\
ties : {"breslow", "efron"}
    How events at the same time share their risk set.""",
    "multi_class": """\
multi_class : {"ovr", "multinomial"}
    Over two classes are fitted one-vs-rest, or together by the softmax.""",
    "outputs": """\
shared_support : bool
    A feature is in for all the targets or classes, or for none.
fit_intercept : bool
    Fit an unpenalised intercept.""",
    "lone": """\
keep_history : bool
    Record `history_`. It changes no result.
warm_start : bool
    Start from the previous fit, if it has the same shape, instead of from the Lasso. The result
    then depends on that fit.
verbose : int
    Above 0, print each round's objective and residual.""",
    "grid": """\
alphas : int or array-like
    The number of thresholds in an automatic grid, or your own values of alpha, which is the lambda
    of Lin, Li and Liu's paper. Automatic paths end early as in `pie_path`, and in cross-validation
    also once their large models stop gaining.
eps : float, optional
    The automatic grid's last threshold over its first. By default 0.001.
sigmas, concavities : array-like, optional
    Give one or neither. The default is the concavities 0.03, 0.1, 0.33, 1 and 3.
max_features : int, optional
    Choose among the models with at most this many features, over all classes or targets. Those that
    `penalty_factor` forces in count too.""",
    "cross_validation": """\
cv : int, splitter or iterable of splits
    A number gives consecutive folds, stratified for a classifier, with a warning if the rows seem
    to be ordered.
random_state : int or RandomState, optional
    Shuffles the rows if `cv` is a number. A splitter overrides it.
scoring : str or callable, optional
    By default minus the held-out loss, which for regression is the mean squared error.
rule : {"min", "1se", "paired"}
    "min" takes the best smoothed score, and "1se" the sparsest model within one standard error of
    the best score. "paired" takes the sparsest within half a standard error of its own difference
    from the best, fold by fold, and the empty model only if that is the best. Neither keeps more
    features than "min". Ties go to the sparser.
max_fdr : float, optional
    Choose among the models whose marginal false discovery rate is at most this. The loss must be a
    likelihood, and a guided model has no such rate.
n_jobs : int, optional
    How many folds to fit at once, in threads. It changes no result.
verbose : int
    Above 0, show a progress bar.""",
    "tuned_attributes": """\
concavity_ : float
    Of the chosen penalty.
best_estimator_ : estimator
    The plain estimator at that penalty, fitted on all the rows.
best_params_ : dict
    Its penalty, and its value of each option that was a list.
init_strategy_, init_value_, guide_
    Its start and its guide.
best_index_ : int
    Its row in the results.""",
    "cv_results": """\
best_score_ : float
    The chosen model's mean score over the folds.
fdr_ : float
    The share of its features that noise alone would explain: its marginal false discovery rate. NaN
    with a guide, or if the loss is no likelihood.
cv_results_ : dict of columns
    The parameters, scores and ranks of `GridSearchCV`, and `concavity`, `threshold`, `n_features`,
    `fdr` and `n_deviations` (of the fit on all the rows), `sem_test_score` (the standard error,
    which repeating the folds does not shrink) and `smoothed_test_score` (averaged over nearby
    thresholds of an automatic grid). On an automatic grid an empty model has the score of an
    intercept.""",
    "class_weight": """\
class_weight : dict or "balanced", optional
    Multiplies each row's weight by its class's. "balanced" gives all classes the same total.""",
    "attributes": """\
coef_ : ndarray
    Shape (n_features,) for one target, and else one row for each target or class. Two classes
    have one row, which speaks for `classes_[1]`.
intercept_ : float or ndarray
effects_ : ndarray, shaped like `coef_`
    Each coefficient times its feature's standard deviation, which makes them comparable.
selected_features_ : ndarray of str
    The features that any row of `coef_` uses. Unnamed ones are "x0", "x1" and so on.
alpha_, sigma_ : float
    The absolute penalty that was used.
selected_groups_ : ndarray
    Their labels. Only with `feature_groups`.
n_iter_, converged_, objective_ : int, bool, float
    Arrays if several targets or classes are fitted apart.
deviations_ : ndarray of bool, shaped like `coef_`
    Where the solver's exact prox step would switch a coefficient on or off.
deviation_possible_ : bool
    Whether any step was non-convex. If not, no start can miss the prox.
n_features_in_ : int
feature_names_in_ : ndarray of str
    Only if `X` had string column names.""",
}


def documented(definition: Documented) -> Documented:
    """Replace each `$name` in the docstring by its shared text."""
    text = inspect.cleandoc(definition.__doc__ or "")
    definition.__doc__ = re.sub(r"\$(\w+)", lambda found: SHARED[found[1]], text)
    return definition

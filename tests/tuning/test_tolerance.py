"""What `tol` does to the folds' fits."""

import pytest
from helpers import regression
from numpy.testing import assert_array_equal

from pie_sparse import PiELassoCV

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features)")


def test_the_folds_shortcut_leaves_the_choice_and_nearly_the_scores():
    X, y = regression(80, 150)
    quick, exact = (PiELassoCV(alphas=30, tol=tol).fit(X, y) for tol in (1e-6, 0.99e-6))
    assert_array_equal(quick.get_support(), exact.get_support())
    assert quick.best_score_ != exact.best_score_
    assert quick.best_score_ == pytest.approx(exact.best_score_, rel=1e-2)

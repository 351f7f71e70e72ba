"""The format of pickled models, and the migration of older ones."""

import functools
import inspect
from typing import Any, cast

from sklearn.base import BaseEstimator

# Stored in each fitted model as `_format`.
FORMAT = 2


@functools.cache
def _defaults(kind: Any) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


class Migrating(BaseEstimator):
    """An estimator whose pickles open in every later release."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("_format", FORMAT) > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {state['_format']}, by a later "
                f"release of pie-sparse than this one, which reads up to format {FORMAT}. Upgrade "
                "it."
            )
        # A new parameter's default leaves earlier behaviour alone.
        super().__setstate__({**_defaults(cast(Any, type(self))), **state})
        if state.get("_format") == 1:
            self._migrate_from_1()
            self._format = FORMAT

    def _migrate_from_1(self) -> None:
        """Add the fitted attributes that format 1 lacks."""

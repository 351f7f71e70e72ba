"""Real data, from the folder that PIE_SPARSE_DATA names. docs/benchmarks.md lists the files."""

import os
import sys
from functools import wraps
from pathlib import Path

import numpy as np
import pandas as pd
from harness.command import Part
from harness.size import IS_QUICK
from sklearn.datasets import load_digits, load_svmlight_file

from problems.preparation import Dataset, survival_target

REGRESSION = ("riboflavin", "eyedata", "gasoline", "hitters", "prostate", "mice")
TWO_CLASSES = ("colon", "ionosphere", "sonar", "wpbc", "basehock")
# A quick run keeps about this many evenly spaced rows, and this many features.
QUICK_ROWS = 100
QUICK_FEATURES = 16


def has_real_data() -> bool:
    return "PIE_SPARSE_DATA" in os.environ


def available(*names: str) -> tuple[str, ...]:
    """These data sets' names, or none if there are no real data."""
    return names if has_real_data() else ()


def needs_real_data(part: Part) -> Part:
    """Mark a part of a script that is skipped if there are no real data."""

    @wraps(part)
    def skip(write: bool) -> None:
        print(f"Skipped {part.__name__}: PIE_SPARSE_DATA is not set.", file=sys.stderr)

    return part if has_real_data() else skip


def _path(file: str) -> Path:
    return Path(os.environ["PIE_SPARSE_DATA"], file)


def _trimmed(frame: pd.DataFrame) -> pd.DataFrame:
    """In a quick run, a few rows and features of a frame, and all its responses."""
    if not IS_QUICK:
        return frame
    is_feature = ~frame.columns.str.match("target|event")
    surplus = frame.columns[is_feature][QUICK_FEATURES:]
    return frame.drop(columns=surplus).iloc[:: max(len(frame) // QUICK_ROWS, 1)].copy()


def read_frame(file: str) -> pd.DataFrame:
    # Only an empty cell is missing, because "None" is a level in ames.
    return _trimmed(pd.read_csv(_path(file), keep_default_na=False, na_values=[""]))


def read_survival(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The features, and the events and times in one array."""
    frame = read_frame(f"{name}.csv.gz")
    y = survival_target(1.0 * frame.pop("target"), frame.pop("event"))
    return frame, y


def _load_basehock() -> Dataset:
    X, y = load_svmlight_file(_path("basehock.svmlight.gz"))
    if IS_QUICK:
        # Most words would be in none of so few rows, so keep the commonest.
        words = np.argsort(X.getnnz(axis=0))[-QUICK_FEATURES:]
        step = y.size // QUICK_ROWS
        X, y = X[::step][:, words], y[::step]
    X = X.tocsc()
    X.indices = X.indices.astype(np.int32)
    X.indptr = X.indptr.astype(np.int32)
    return X, y


def load(name: str) -> Dataset:
    """A data set whose features are all numbers, as stored."""
    if name == "basehock":
        return _load_basehock()
    if name == "digits":
        frame = _trimmed(load_digits(as_frame=True).frame)
    else:
        frame = read_frame(f"{name}.csv.gz")
    X = frame.drop(columns="target").to_numpy(float)
    return X, np.asarray(frame["target"].tolist())


def read_table(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Raw features, and a target: classes as 0 and 1, and the logarithm of a salary or price."""
    frame = read_frame(f"{name}.csv.gz")
    y = frame.pop("target")
    if not pd.api.types.is_numeric_dtype(y):
        y = y == y.max()
    if name == "ames":
        frame = frame.astype({"MS SubClass": str})
    y = y.to_numpy(float)
    return frame, np.log(y) if name in ("ames", "hitters") else y

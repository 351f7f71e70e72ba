"""The README's figures, taken from the manual's tables."""

from harness.command import main
from harness.tables import publish, published

# Columns of the table on real data, and how the README describes each.
REAL_DATA_COLUMNS = {
    "wide": "wide search",
    "wide, paired": 'with `rule="paired"`',
    "wide, both at most 10": "both with at most 10 features",
}


def _row(table: str, first_cell: str) -> dict[str, str]:
    return next(row for row in published(table) if next(iter(row.values())) == first_cell)


def _span(table: str, column: str) -> str:
    values = [float(row[column].split()[0]) for row in published(table)]
    return f"{min(values):g} to {max(values):g}"


def _quality() -> dict[str, str]:
    ours = _row("recovery", "PiELassoCV")
    lasso = _row("recovery", "LassoCV")
    figures = {
        "False features, with 10 true among 1,000, at correlation 0.5 and 0.9": (
            f"{ours['false at 0.5']} and {ours['false at 0.9']}; "
            f"`LassoCV` keeps {lasso['false at 0.5']}"
        )
    }
    inseparable = _row("real data", "**all but srbct**")
    every = _row("real data", "**all**")
    for column, label in REAL_DATA_COLUMNS.items():
        measure = f"Real data, {label}: test loss (and features) over a tuned Lasso's"
        figures[measure] = (
            f"{inseparable[column]} on 11 sets; {every[column]} with four separable ones too"
        )
    return figures


def _speed() -> dict[str, str]:
    paths = _row("paths", "geometric mean")
    return {
        "One fit's time over `Lasso`'s": _span("one fit", "concavity 1 over Lasso"),
        "Tuning both parameters: time over `LassoCV`'s": _span("tuning time", "over LassoCV"),
        "A path's time over the fastest Lasso's": paths["over the fastest Lasso's"],
        "A path: times faster than skglm with this penalty": paths["times faster than skglm"],
    }


def headline(write: bool) -> None:
    figures = _quality() | _speed()
    rows = [{"measure": measure, "pie-sparse": figure} for measure, figure in figures.items()]
    publish("headline", rows, write)


if __name__ == "__main__":
    main(__doc__, [headline])

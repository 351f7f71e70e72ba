"""The README's figures, taken from the manual's tables."""

from harness.command import main
from harness.tables import publish, published


def _row(table: str, first_cell: str) -> dict[str, str]:
    return next(row for row in published(table) if next(iter(row.values())) == first_cell)


def _span(table: str, column: str) -> str:
    values = [float(row[column].split()[0]) for row in published(table)]
    return f"{min(values):g} to {max(values):g}"


def headline(write: bool) -> None:
    ours, lasso = _row("recovery", "PiELassoCV"), _row("recovery", "LassoCV")
    real, paths = _row("real data", "**all but srbct**"), _row("paths", "geometric mean")
    every = _row("real data", "**all**")
    figures = {
        "False features, with 10 true among 1,000, at correlation 0.5 and 0.9": (
            f"{ours['false at 0.5']} and {ours['false at 0.9']}; "
            f"`LassoCV` keeps {lasso['false at 0.5']}"
        ),
        **{
            f"Real data, {label}: test loss (and features) over a tuned Lasso's": (
                f"{real[column]} on 11 sets; {every[column]} with four separable ones too"
            )
            for column, label in {
                "wide": "wide search",
                "wide, paired": 'with `rule="paired"`',
                "wide, both at most 10": "both with at most 10 features",
            }.items()
        },
        "One fit's time over `Lasso`'s": _span("one fit", "concavity 1 over Lasso"),
        "Tuning both parameters: time over `LassoCV`'s": _span("tuning time", "over LassoCV"),
        "A path's time over the fastest Lasso's": paths["over the fastest Lasso's"],
        "A path: times faster than skglm with this penalty": paths["times faster than skglm"],
    }
    publish("headline", [{"measure": k, "pie-sparse": v} for k, v in figures.items()], write)


if __name__ == "__main__":
    main(__doc__, [headline])

"""The README's figure and table, taken from the manual's tables."""

import matplotlib.pyplot as plt
from harness.command import main
from harness.tables import DOCS, publish, published
from scipy.stats import gmean

# The columns of the table of short models that are drawn, and their styles.
CURVES = {
    "Lasso": {"label": "Lasso", "color": "0.45", "marker": "s"},
    "relaxed Lasso": {"label": "relaxed Lasso", "color": "C1", "marker": "^"},
    "abess": {"label": "best subset (abess)", "color": "C2", "marker": "x"},
    "wide": {"label": "pie-sparse, wide search", "color": "C0", "marker": "o", "linewidth": 2.5},
}


def _row(table: str, first_cell: str) -> dict[str, str]:
    return next(row for row in published(table) if next(iter(row.values())) == first_cell)


def _number(cell: str) -> float:
    return float(cell.split()[0])


def _plot_short_models() -> plt.Figure:
    rows = [row for row in published("short models") if row["limit"] != "none"]
    limits = [int(row["limit"]) for row in rows]
    figure, ax = plt.subplots(figsize=(7.5, 3.4), layout="constrained")
    for column, style in CURVES.items():
        ax.semilogx(limits, [_number(row[column]) for row in rows], **style)
    size = float(_row("short models", "none")["Lasso"].split()[1].strip("()"))
    label = f"Lasso with no limit (median: {size:.0f} features)"
    ax.axhline(1.0, color="0.45", linestyle=":", label=label)
    ax.set_xticks(limits, map(str, limits))
    ax.set_xticks([], minor=True)
    ax.set(xlabel="most features allowed", ylabel="relative test error (lower is better)")
    ax.set_title("Short models on real data")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return figure


def _error_beside(peer: str, limit: int) -> str:
    row = _row("short models", str(limit))
    change = round(100 * (_number(row["wide"]) / _number(row[peer]) - 1.0))
    return f"{abs(change)}% {'lower' if change < 0 else 'higher'}" if change else "the same"


def _figures() -> dict[str, str]:
    figures = {
        f"Test error with at most {limit} features, beside the {peer}": _error_beside(peer, limit)
        for peer, limit in [("Lasso", 5), ("relaxed Lasso", 5), ("relaxed Lasso", 10)]
    }
    ours, lasso = (_row("recovery", name)["false at 0.5"] for name in ("PiELassoCV", "LassoCV"))
    tuning = gmean([float(row["over LassoCV"]) for row in published("tuning time")])
    wide = _row("real data", "**all but srbct**")["wide's time over default's"]
    return figures | {
        f"False features in a simulation where `LassoCV` keeps {float(lasso):.0f}": ours,
        "Time of the default search, as a share of `LassoCV`'s": f"{tuning:.0%}",
        "Time of the wide search, beside the default's": f"{wide} times",
    }


def headline(write: bool) -> None:
    rows = [{"measure": measure, "pie-sparse": figure} for measure, figure in _figures().items()]
    publish("headline", rows, write)
    figure = _plot_short_models()
    if write:
        figure.savefig(DOCS / "images" / "short_models.png", dpi=100)


if __name__ == "__main__":
    main(__doc__, [headline])

"""The intervals as a table, with notes on what they promise and what they leave out."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import t as student

from .._arrays import Indices
from .._inspection.rebuilding import Rebuilt
from .._models.base import params_of
from .._table import Table, as_columns, make_table, one_line
from .refit import LENGTHENED, Cause, Estimate
from .sample import Sample
from .subjects import Row

CAUSES = {
    Cause.COLLINEAR: "it is constant, or follows exactly from the strata or its own other columns",
    Cause.SEPARATED: (
        "the refit separates, fitting some rows ever better as the effect grows. A level with no "
        "events does that, and so do too few rows for the features, or a far value such as 999999"
    ),
    Cause.FEW_ROWS: (
        "too few rows tell it apart from the other features. Pool rare levels, drop what nearly "
        "repeats it, or shorten the model"
    ),
}
ALIASED = "it follows exactly from {}, so no data could tell its own effect. Drop one of those"
SCALED_DUMMIES = ". If they are one factor's dummies, leave them unscaled or use ByVariable"
ONCE = "If the weights are exposures, or each row is a mean, pass groups=numpy.arange(len(y))."
MOST_LISTED = 10
MANY_PARTNERS = 30


class Finding(NamedTuple):
    row: Row
    estimate: Estimate
    is_widened: bool


def _label(row: Row) -> str:
    return f"{row.feature}={row.level}" if row.level else str(row.feature)


def _listed(names: Iterable[Any], most: int = MOST_LISTED) -> str:
    distinct = list(dict.fromkeys(map(one_line, names)))
    more = len(distinct) - most
    return ", ".join(distinct[:most]) + f" and {more} more" * (more > 0)


class Report:
    """Gathers the findings, and the features that need a note."""

    def __init__(self, fit: Rebuilt, sample: Sample, n_searched: int) -> None:
        self.fit, self.sample, self.n_searched = fit, sample, n_searched
        self.findings: list[Finding] = []
        self.curves: list[Any] = []  # That have no row.
        self.straightened: list[Any] = []
        self.named_and_chosen: list[Any] = []

    def tabulate(self, level: float) -> Table:
        rows = [finding.row for finding in self.findings]
        numbers = np.array([(e.value, e.error, e.df) for _, e, _ in self.findings], float)
        values, errors, df = numbers.reshape(-1, 3).T
        is_widened = np.array([finding.is_widened for finding in self.findings], bool)
        n_tests = np.where(is_widened, self.n_searched, 1)
        centres = np.nan_to_num(values)
        reaches = errors * student.isf((1.0 - level) / 2.0 / n_tests, df)
        arrays = {
            "estimate": values,
            "low": centres - reaches,
            "high": centres + reaches,
            "p_value": np.minimum(2.0 * n_tests * student.sf(np.abs(centres) / errors, df), 1.0),
            "widened": is_widened,
        }
        if ratio := self.fit.schema.loss.ratio:
            names = {ratio: "estimate", "ratio_low": "low", "ratio_high": "high"}
            with np.errstate(over="ignore"):
                arrays |= {name: np.exp(arrays[source]) for name, source in names.items()}
        columns = as_columns(("feature", "level"), rows)
        columns |= {name: array.tolist() for name, array in arrays.items()}
        share = f"{100.0 * level:.10g}%"
        title = f"{share} confidence intervals, by double selection"
        notes = [self._promise(share), *self._on_rows(), *self._on_the_fit()]
        table = make_table(columns, title, notes, is_whole=True, unprinted={"references"})
        if compared := [row for row in rows if row.reference is not None]:
            header = "feature", "level", "reference"
            table.more["references"] = Table(as_columns(header, compared), "References")
        return table

    def _promise(self, share: str) -> str:
        if not self.findings:
            return "No feature has a row. To get one for a feature, name it in features."
        n_widened = sum(finding.is_widened for finding in self.findings)
        single = f"holds its true effect in {share} of samples"
        together = (
            f"are widened for the search among {self.n_searched:,} coefficients, so that in at "
            f"least {share} of samples they all hold their true effects"
        )
        if not n_widened:
            promise = f"each interval {single}; none is widened, since you chose these features"
        elif n_widened == len(self.findings):
            return f"The data chose these features. Their intervals {together}, if few matter."
        else:
            promise = f"each forced feature's interval {single}, and the marked ones {together}"
        return f"If few features matter, {promise}."

    def _key(self) -> str:
        """What an estimate is."""
        compared = defaultdict(list)
        for row, *_ in self.findings:
            if row.reference is not None:
                compared[row.reference].append(row.feature)
        pairs = "; ".join(f"'{one_line(base)}' for {_listed(of)}" for base, of in compared.items())
        key = "estimate: with all other features fixed, for one unit more"
        key += f", or for a level against {pairs}." if pairs else "."
        if self.fit.schema.loss.task == "classification":
            key += f" The odds are those of the class '{one_line(self.fit.model.classes_[1])}'."
        return key

    def _on_rows(self) -> list[str]:
        notes = [self._key()] * bool(self.findings)
        crowded = [row.feature for row, found, _ in self.findings if found.n_added > MANY_PARTNERS]
        lost, near = defaultdict(list), []
        for row, estimate, _ in self.findings:
            if estimate.aliases.size and estimate.cause is not Cause.COLLINEAR:
                near.append(f"{row.feature} (from {_listed(self._names(estimate.aliases), 3)})")
            if estimate.cause is not None:
                lost[self._explain(estimate.cause, estimate.aliases)].append(_label(row))
        notes += [f"Unbounded for {_listed(names)}: {text}." for text, names in lost.items()]
        for names, text in (
            (
                self.named_and_chosen,
                "The model selected {}, and naming a feature spares it the widening. That holds "
                "only if you chose it beforehand; if not, leave out features.",
            ),
            (
                self.curves,
                "A curve has no one effect, so there is no row for {}. Name it in features to "
                "refit it straight.",
            ),
            (
                near,
                "These nearly follow from other features, which makes their intervals over "
                f"{LENGTHENED} times as long: {{}}. Drop what you do not want held fixed.",
            ),
            (
                crowded,
                f"Over {MANY_PARTNERS} further columns predict {{}}. They are held fixed too, "
                "which lengthens the intervals.",
            ),
            (self.straightened, "Refitted straight, although a curve in the model: {}."),
        ):
            notes += [text.format(_listed(names))] * bool(names)
        return notes

    def _names(self, columns: Indices) -> Any:
        features = self.fit.features
        return features.labels()[features.of_columns[columns]]

    def _explain(self, cause: Cause, aliases: Indices) -> str:
        if cause is not Cause.COLLINEAR or not aliases.size:
            return CAUSES[cause]
        values = map(np.unique, self.sample.values(aliases).T)
        are_scaled = all(each.size == 2 and each.tolist() != [0.0, 1.0] for each in values)
        return ALIASED.format(_listed(self._names(aliases))) + SCALED_DUMMIES * are_scaled

    def _on_the_fit(self) -> list[str]:
        fit, sample = self.fit, self.sample
        notes = []
        if sample.clusters is not None:
            notes.append(f"The errors allow for dependence in {sample.clusters.shape[0]:,} groups.")
        elif not sample.are_counts:
            notes.append("The weights have fractions, so each row counts once, as in a survey.")
        elif sample.counts.max() > 1.0:
            total = sample.counts.sum()
            notes.append(f"The weights are whole, so they count {total:,.0f} repeated rows. {ONCE}")
        if fit.problems[0].settings.structure.bounds is not None:
            notes.append("The refit ignores the bounds, so an estimate may lie outside them.")
        if params_of(fit.model).class_weight is not None:
            notes.append("The refit ignores class_weight, so it describes the data as they are.")
        if steps := fit.nested.transformers:
            names = _listed(type(step).__name__ for step in steps)
            notes.append(f"The features and their units are those that come out of {names}.")
        if steps := fit.nested.saw_the_target():
            notes.append(
                f"{type(steps[0]).__name__} has seen the target, and what it dropped cannot be a "
                "control. So the intervals may be too short: put the PiE estimator first."
            )
        return notes

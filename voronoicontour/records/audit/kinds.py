"""Tests of what a record is: means, an extract of storms, or winds in another unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.naming import METRES_PER_SECOND, is_wind
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.record import Finding, Record, states_covered
from voronoicontour.records.sampling import Times

EXTRACT = "storms only"
# In the note of a file that declares its values as means.
NOT_STATES = "not sea states"
# Sea states are reported at least twice a day, and a storm is over within five days.
_DAILY_HOURS, _LONGEST_HOURS = 20, 5 * 24
_LONG_RUN = 30 * 24
# The tail of the states rests on the top 4 % of the time, which must all be above the cut.
_LEAST_SHARE = 0.05
# The mean and the 95th percentile in m/s at 10 m, a little above the Southern Ocean's.
_WINDIEST = np.array([13.5, 21.5])


def find_means(draft: Draft, times: Times, hours: float) -> Finding | None:
    """Refuse rows that are weeks or months apart, and warn of daily ones."""
    if hours < _DAILY_HOURS or len(times) < 24 or not any(v.role for v in draft.variables):
        return None
    if hours >= _LONGEST_HOURS:
        kind = "monthly means" if 27 <= hours / 24 <= 32 else "means"
        raise ContourError(
            f"The rows of {draft.source or 'the record'} are {hours / 24:.3g} days apart, so they "
            f"are {kind} or maxima, and not sea states. Use the hourly to 6-hourly series that "
            "they came from. If each row is one sea state, taken whatever the weather, leave out "
            "the times and give --state-hours."
        )
    return Finding(
        "daily means",
        f"The rows are {hours:.3g} hours apart, so they may be daily means, which smooth away "
        "each storm's peak and make the contour too low. Use the hourly to 6-hourly series. If "
        "each row is one sea state, --state-hours gives a contour its duration.",
        warning=not any(NOT_STATES in note for note in draft.notes),
    )


@dataclass(frozen=True, eq=False)
class Extract:
    """A series that has only the storms in which `variable` reaches `cut`."""

    variable: Variable
    cut: float
    # The time that the usable rows were drawn from, in states.
    states: float


def has_long_gaps(times: Times, hours: float) -> bool:
    """Whether a fifth or more of the time is missing, as it is from any extract."""
    return len(times) <= 0.8 * _span(times, hours)


def _span(times: Times, hours: float) -> float:
    return float(np.ptp(times.view(np.int64))) / (3600 * hours) + 1


def find_extract(
    draft: Draft, times: Times, hours: float, others: Sequence[Variable] = ()
) -> Extract | None:
    """Tell if a series has gaps wherever one of its variables, or of the `others`, is low."""
    # Another column says why rows are absent only if it has values in those that are there.
    others = [each for each in others if np.isnan(each.values[draft.good]).mean() < 0.1]
    # A sharp cut comes first, since the variables that go with it have low flanks too.
    for flanks, variable in product((False, True), (*draft.variables, *others)):
        present = ~np.isnan(variable.values)
        if not variable.has_storms or present.sum() < 50:
            continue
        own = times if present.all() else times[present]
        if not has_long_gaps(own, hours):
            continue
        values, steps = variable.values[present], np.diff(own).astype(float) / (3600 * hours)
        cut = _find_least_peak(values, steps, hours) if flanks else _find_cut(values, steps)
        if cut is None:
            continue
        if hours >= _DAILY_HOURS:
            raise ContourError(
                f"{draft.source or 'The record'} is a list of storm peaks with {variable.name} of "
                f"{variable.amount(cut)} or more, which does not say how long each storm lasted. "
                "Use the whole series, with --tail peaks for a contour of its storms."
            )
        # The calms before the first storm and after the last come to one more gap.
        span = _span(own, hours) + float(steps[steps > 1.5].mean())
        return Extract(variable, cut, span * min(1, draft.good.sum() / present.sum()))
    return None


def _are_irregular(steps: Floats, gaps: Ints) -> bool:
    # A series that went from 3-hourly to hourly has many long steps too, but all alike.
    return len(gaps) >= 10 and (steps > 2 * np.median(steps[gaps])).sum() >= 3


def _have_low_ends(values: Floats, gaps: Ints) -> bool:
    """An outage starts and ends in any weather, and a gap left by a cut only in a low sea."""
    ends = values[np.append(gaps, gaps + 1)]
    return bool((ends < np.median(values)).mean() - 0.5 > max(0.15, 2 / np.sqrt(len(ends))))


def _find_cut(values: Floats, steps: Floats) -> float | None:
    """Return the threshold of an extract, from its values and the steps between them in states."""
    if not _are_irregular(steps, gaps := np.flatnonzero(steps > 1.5)):
        return None
    # The least of a whole series is far below its median; counting shows that with no sorting.
    if (0.45 * values < (least := values.min())).mean() < 0.5:
        return None
    tenth, fifth, middle, upper = np.quantile(values, [0.1, 0.2, 0.5, 0.75])
    digit = np.diff(np.unique(values)).min(initial=np.ptp(values))
    low_ends = _have_low_ends(values, gaps)
    # A whole series thins out towards its calmest state; one that was cut is densest there.
    abrupt = tenth - least <= 1.3 * (fifth - tenth) + digit
    dense = fifth - least < (1 if low_ends else 0.75) * (upper - middle)
    return float(least) if least > 0.45 * middle and dense and (low_ends or abrupt) else None


def _find_least_peak(values: Floats, steps: Floats, hours: float) -> float | None:
    """Return the threshold of storms that were kept with their flanks, or as whole days."""
    # A few lost reports do not end a storm.
    gaps = np.flatnonzero(steps > max(1.5, _DAILY_HOURS / hours))
    if not (_are_irregular(steps, gaps) and _have_low_ends(values, gaps)):
        return None
    starts = np.append(0, gaps + 1)
    # Whole winters have high peaks and low ends too.
    lengths = np.diff(starts, append=len(values))
    if np.median(lengths[:-1]) * hours > _LONG_RUN:
        return None
    # Peaks crowd just above the threshold. The few below it are of storms that an outage broke.
    peaks = np.sort(np.maximum.reduceat(values, starts))
    count, digit = max(3, len(peaks) // 20), np.diff(np.unique(values)).min(initial=np.ptp(values))
    spreads = (peaks[count:] - peaks[:-count])[: len(peaks) // 3]
    first = int(np.argmax(spreads <= 2 * np.median(spreads) + digit))
    # Storms merge into whole seasons only with long flanks, which leave most rows below the
    # threshold. Otherwise these are a buoy's seasons, with scraps of a failing one between.
    below = 0.5 if lengths[lengths * hours > _LONG_RUN].sum() > len(values) / 2 else 0.25
    high = first <= 0.15 * len(peaks) and peaks[first] > np.quantile(values, below)
    return float(peaks[first]) if high else None


def extract_weights(draft: Draft, extract: Extract) -> Floats:
    """Return a weight a row, by which the mildest rows also stand for the time left out.

    Of those, the ones that are ordinary in every other variable take it, so that no tail does.
    """
    rows = np.flatnonzero(draft.good)
    level = extract.variable.values[rows]
    mild = rows[level <= np.nanquantile(level, 0.1)]
    oddness = np.zeros(len(mild))
    for other in draft.variables:
        if other is not extract.variable:
            ranks = other.values[mild].argsort(kind="stable").argsort() / len(mild)
            oddness = np.maximum(oddness, np.abs(ranks - 0.5))
    ordinary = mild[oddness <= np.median(oddness)]
    weights = np.ones(len(draft))
    weights[ordinary] += (extract.states - len(rows)) / len(ordinary)
    return weights


def describe_extract(draft: Draft, extract: Extract, hours: float) -> Finding:
    """Return the finding, whose values are those at or above the cut."""
    variable, values = extract.variable, extract.variable.values[draft.good]
    holds = f"Only the part of the contour at high {variable.name} is valid. The rest needs"
    if variable not in draft.variables:
        holds = (
            f"{variable.name} is not among the variables, and their extremes at a lower "
            f"{variable.name} are lost, so the contour may be too low. It needs"
        )
    return Finding(
        EXTRACT,
        f"The record is an extract of storms only, cut at {variable.name} = "
        f"{variable.amount(extract.cut)}: its rows fill {len(values) / extract.states:.1%} of the "
        f"{extract.states * hours / 8766:.3g} years that it spans. All those years are counted, "
        "with every gap taken as below the cut; leave out an outage with --from or --to. "
        f"{holds} the whole series.",
        variable=variable.name,
        values=values[values >= extract.cut],
    )


def is_extract(record: Record) -> bool:
    return any(each.kind == EXTRACT for each in record.findings)


def refuse_extract(record: Record, what: str) -> None:
    """Refuse work that needs the calm states, if the record is an extract of storms."""
    if is_extract(record):
        raise ContourError(
            f"{what} needs the calm states too, and {record.source or 'the record'} is an extract "
            "of storms only. Use the whole series, or a contour of all its rows by --tail states "
            "or --tail peaks."
        )


def check_extract_tail(record: Record, tail: str) -> None:
    """Refuse a route to C(u) that an extract of storms cannot serve."""
    if tail not in ("states", "peaks"):
        refuse_extract(record, f"The {tail} tail")
    for each in record.findings:
        if each.kind == EXTRACT and each.values is not None and tail == "states":
            share = len(each.values) / states_covered(record)
            if share < _LEAST_SHARE:
                raise ContourError(
                    f"The record is an extract of storms only, cut at {each.variable} = "
                    f"{each.values.min():.4g}, which leaves {share:.1%} of the years that it "
                    "spans. Fitting tails to all sea states (--tail states) needs the top "
                    f"{_LEAST_SHARE:.0%}. Use a lower cut, or --tail peaks."
                )


def find_wind_unit(variable: Variable, source: str) -> Finding | None:
    """Question a wind that is too strong for m/s, and refuse one that is far too strong."""
    if (text := describe_strong_wind(variable, source)) is None:
        return None
    if np.nanmean(variable.values) > 1.5 * _windiest(variable)[0]:
        raise ContourError(text)
    return Finding("wind unit", text, variable=variable.name)


def _windiest(variable: Variable) -> Floats:
    height = variable.height or (150 if variable.role == "Uhub" else 10)
    return _WINDIEST * max(height / 10, 1) ** 0.1


def describe_strong_wind(variable: Variable, source: str) -> str | None:
    """Say if a wind with no unit is too strong, day in and day out, to be in m/s."""
    if variable.unit or not is_wind(variable.role or ""):
        return None
    values = variable.values[~np.isnan(variable.values)]
    # A few days may all be of one storm.
    if len(values) < 500:
        return None
    mean, strong = float(values.mean()), float(np.quantile(values, 0.95))
    if (np.array([mean, strong]) <= _windiest(variable)).all():
        return None
    column = variable.column or variable.name
    return (
        f"{column!r} in {source or 'the record'} has no unit, and with a mean of {mean:.3g} and "
        f"5 % over {strong:.3g} it is too strong for m/s. In knots its mean would be "
        f"{mean * METRES_PER_SECOND['kn']:.3g} m/s, and in km/h {mean / 3.6:.3g} m/s. Give the "
        f"unit in the header, as in '{column} (km/h)', '{column} (kn)' or '{column} (m/s)'."
    )

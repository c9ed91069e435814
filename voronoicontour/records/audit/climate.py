"""Tests that a record is of one climate: seasonal coverage, and step changes of level."""

import calendar

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.naming import DIRECTIONS, is_positive
from voronoicontour.records.audit.draft import Variable
from voronoicontour.records.record import Finding
from voronoicontour.records.sampling import Times, by_month, seasons

# Standard errors needed of a step, and of a stretch with a step at each end. Months are alike from
# one to the next, and thousands of stretches are tried, so weather alone reaches four, or six.
_MIN_STANDARD_ERRORS = (5.5, 7.0)
# A smaller shift is within what two instruments may differ by, and within a contour's own error.
_MIN_SHIFT = 0.1


def _month_names(which: Bools) -> str:
    names = [calendar.month_name[month + 1] for month in np.flatnonzero(which).tolist()]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def find_uneven_seasons(times: Times, weights: Floats, hours: float) -> list[Finding]:
    """Name the months that are absent, and those that are weighed back to their share."""
    years, absent, factors = seasons(times, weights, hours)
    if absent.all():
        days = weights.sum() * hours / 24
        text = f"The record covers only {days:.3g} days, so it shows no season. Add whole years."
        return [Finding("absent months", text)]
    found = []
    if absent.any():
        text = (
            f"The record has {'next to ' * bool(years[absent].any())}no states in "
            f"{_month_names(absent)}. Nothing stands in for a missing season: a contour holds for "
            "the other months only, counts its years in them, and is too low if the storms "
            "come in the absent ones. Add those months, from a hindcast if need be."
        )
        found.append(Finding("absent months", text))
    if (factors != 1).any():
        thin = ~absent & (factors > max(1, min(1.25, 0.999 * factors.max())))
        text = (
            f"The seasons are unevenly covered: {_month_names(thin)} down to "
            f"{1 / factors.max():.0%} of a full month's rows. Each month is weighed back to "
            "its share of the year; more data from the thin ones would be better."
        )
        # Beyond a factor of 3, a few storms stand for a whole season.
        found.append(Finding("thin months", text, warning=bool(factors.max() > 3)))
    return found


def find_level_shift(
    variable: Variable, values: Floats, times: Times, hours: float
) -> Finding | None:
    """Find the stretch of months whose mean stands most apart, once the seasons are taken out."""
    if variable.role in DIRECTIONS:
        return None
    months, rows, sums = by_month(times, values)
    positive = is_positive(variable.role or "")
    # A month's mean needs a week of states.
    used = (rows * hours >= 168) & ((sums > 0) | (not positive))
    months, means = months[used], sums[used] / rows[used]
    if (count := len(months)) < 18:
        return None
    level = np.log(means) if positive else means / (values.std() or 1)
    angle = months.astype(int) * np.pi / 6
    harmonics = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    basis = np.linalg.qr(np.column_stack([np.ones(count), *harmonics]))[0]
    residuals = level - basis @ (basis.T @ level)
    # The regression of the residuals on each stretch's indicator follows from running sums.
    cuts = np.unique(np.linspace(0, count, min(count, 300) + 1).round().astype(int))
    sums = np.vstack([np.zeros(6), np.cumsum(np.column_stack([residuals, basis]), axis=0)])[cuts]
    first, last = np.triu_indices(len(cuts), 1)
    length, inside = cuts[last] - cuts[first], sums[last] - sums[first]
    weight = np.maximum(length - (inside[:, 1:] ** 2).sum(axis=1), 1e-9)
    # A season or two can be stormy by nature.
    explained = np.where(np.minimum(length, count - length) >= 6, inside[:, 0] ** 2 / weight, 0)
    # A stretch with a step at each end must fit better than one step by three standard errors.
    two_steps = (first > 0) & (last < len(cuts) - 1)
    explained[two_steps & (np.minimum(cuts[first], count - cuts[last]) < 3)] = 0
    total = residuals @ residuals
    best = int((explained - 9 * two_steps * (total - explained.max()) / count).argmax())
    shift, noise = inside[best, 0] / weight[best], (total - explained[best]) / (count - 6)
    errors = _MIN_STANDARD_ERRORS[int(two_steps[best])]
    if explained[best] <= errors**2 * noise or abs(shift) < _MIN_SHIFT * (1 if positive else 5):
        return None
    start, end = cuts[first[best]], cuts[last[best]]
    if start == 0:
        start, end, shift = end, count, -shift
    size = f"{abs(np.expm1(shift)):.0%}" if positive else variable.amount(abs(shift) * values.std())
    stretch = f"from about {months[start]} " + ("on" if end == count else f"to {months[end - 1]}")
    return Finding(
        "level shift",
        f"{variable.name} shows a step change of level: it is {size} "
        f"{'higher' if shift > 0 else 'lower'} {stretch} than in the rest of the record, season "
        "for season. The instrument, its height, unit or place may have changed. Correct one "
        "part, or use the one that you trust.",
        variable=variable.name,
        times=months[[start, end - 1]].astype("datetime64[s]"),
    )

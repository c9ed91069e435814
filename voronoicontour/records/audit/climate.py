"""Whether a record is of one climate: all seasons are in it, and its level does not jump."""

import calendar

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.naming import is_positive
from voronoicontour.records.audit.draft import Variable
from voronoicontour.records.record import Finding
from voronoicontour.records.sampling import Times, by_month, seasons

# Standard errors needed of a step, and of a stretch with a step at each end. Months are alike from
# one to the next, and thousands of stretches are tried, so weather alone reaches four, or six.
_ERRORS = (5.5, 7.0)
# A smaller shift is within what two instruments may differ by, and within a contour's own error.
_SHIFT = 0.1


def _months(which: Bools) -> str:
    names = [calendar.month_name[month + 1] for month in np.flatnonzero(which).tolist()]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def uneven_seasons(times: Times, weights: Floats, hours: float) -> list[Finding]:
    """Name the months that are absent, and those that are weighed back to their share."""
    years, absent, factors = seasons(times, weights, hours)
    if absent.all():
        days = weights.sum() * hours / 24
        text = f"The record covers only {days:.3g} days, so it shows no season. Add whole years."
        return [Finding("absent months", text)]
    found = []
    if absent.any():
        found.append(
            Finding(
                "absent months",
                f"The record has {'next to ' * bool(years[absent].any())}no states in "
                f"{_months(absent)}. Nothing stands in for a missing season: a contour holds for "
                "the other months only, counts its years in them, and is too low if the storms "
                "come in the absent ones. Add those months, from a hindcast if need be.",
            )
        )
    if (factors != 1).any():
        thin = ~absent & (factors > max(1, min(1.25, 0.999 * factors.max())))
        found.append(
            Finding(
                "thin months",
                f"The seasons are unevenly covered: {_months(thin)} down to "
                f"{1 / factors.max():.0%} of a full month's rows. Each month is weighed back to "
                "its share of the year; more data from the thin ones would be better.",
                # Beyond this, a few storms stand for a whole season.
                warning=bool(factors.max() > 3),
            )
        )
    return found


def level_shift(variable: Variable, values: Floats, times: Times, hours: float) -> Finding | None:
    """Find the stretch of months whose mean stands most apart, once the seasons are taken out."""
    months, rows, sums = by_month(times, values)
    positive = is_positive(variable.role or "")
    # A month's mean needs a week of states.
    used = (rows * hours >= 168) & ((sums > 0) | (not positive))
    months, means = months[used], sums[used] / rows[used]
    if (count := len(months)) < 18:
        return None
    level = np.log(means) if positive else means / (values.std() or 1)
    angle = months.astype(int) * np.pi / 6
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    basis = np.linalg.qr(np.column_stack([np.ones(count), *waves]))[0]
    rest = level - basis @ (basis.T @ level)
    # Every stretch's regression on the rest follows from running sums.
    cuts = np.unique(np.linspace(0, count, min(count, 300) + 1).round().astype(int))
    sums = np.vstack([np.zeros(6), np.cumsum(np.column_stack([rest, basis]), axis=0)])[cuts]
    first, last = np.triu_indices(len(cuts), 1)
    length, inside = cuts[last] - cuts[first], sums[last] - sums[first]
    weight = np.maximum(length - (inside[:, 1:] ** 2).sum(axis=1), 1e-9)
    # A season or two can be stormy by nature.
    explained = np.where(np.minimum(length, count - length) >= 6, inside[:, 0] ** 2 / weight, 0)
    # A second change must earn its place, by three standard errors.
    twice = (first > 0) & (last < len(cuts) - 1)
    explained[twice & (np.minimum(cuts[first], count - cuts[last]) < 3)] = 0
    best = int((explained - 9 * twice * (rest @ rest - explained.max()) / count).argmax())
    shift, noise = inside[best, 0] / weight[best], (rest @ rest - explained[best]) / (count - 6)
    errors = _ERRORS[int(twice[best])]
    if explained[best] <= errors**2 * noise or abs(shift) < (_SHIFT if positive else 5 * _SHIFT):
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

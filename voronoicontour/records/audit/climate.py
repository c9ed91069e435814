"""Tests that a record is of one climate: seasonal coverage, step changes and trends."""

import calendar
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial.distance import pdist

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
# A smaller trend leaves the last years within a contour's own error of the average, and is a note.
_LARGE_TREND = 0.15
# A trend must be this unlikely by chance, in a record of at least so many months.
_TREND_CHANCE, _TREND_MONTHS = 0.001, 60


def _month_names(which: Bools) -> str:
    names = [calendar.month_name[month + 1] for month in np.flatnonzero(which).tolist()]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def find_uneven_seasons(times: Times, weights: Floats, hours: float) -> list[Finding]:
    """Name the months that are absent, and those that are weighed back to their share."""
    years, absent, factors = seasons(times, weights, hours)
    if absent.all():
        days = weights.sum() * hours / 24
        text = (
            f"The record covers only {days:.3g} days, so it cannot show the seasons. Add whole "
            "years."
        )
        return [Finding("absent months", text)]
    found = []
    if absent.any():
        text = (
            f"The record has {'next to ' * bool(years[absent].any())}no states in "
            f"{_month_names(absent)}. A missing season is not filled in: a contour is valid for "
            "the other months only, its return period counts time in those months alone, and it is "
            "too low if the storms come in the absent ones. Add those months, from a hindcast if "
            "need be, or build a contour of the covered months only (--months)."
        )
        found.append(Finding("absent months", text))
    if (factors > 1).any() and not _is_evenly_filled(times, weights, hours):
        thin = ~absent & (factors > max(1, min(1.25, 0.999 * factors.max())))
        text = (
            f"The seasons are unevenly covered: {_month_names(thin)} down to "
            f"{1 / factors.max():.0%} of a full month's rows. Each month is weighted to restore "
            "its share of the year; more data from the sparse months would be better."
        )
        # Beyond a factor of 3, a few storms stand for a whole season.
        found.append(Finding("thin months", text, warning=bool(factors.max() > 3)))
    return found


def _is_evenly_filled(times: Times, weights: Floats, hours: float) -> bool:
    """Whether the months differ only because the record is no whole number of years."""
    months, _, sums = by_month(times, weights)
    edges = np.append(months, months[-1] + 1).astype(times.dtype)
    edges[0], edges[-1] = times[0], times[-1] + np.timedelta64(round(3600 * hours), "s")
    spanned = np.bincount(months.astype(int) % 12, np.diff(edges).astype(float) / 3600, 12)
    filled = np.bincount(months.astype(int) % 12, sums * hours, 12) / spanned
    return bool(filled.min() > 0.9 * filled.max())


@dataclass(frozen=True)
class _Step:
    """A change of level over the months `start:end`, and the sum of squares that it explains."""

    start: int
    end: int
    shift: float
    explained: float


@dataclass(frozen=True)
class _Trend:
    """A change of level from the first month to the last, with its standard error."""

    change: float
    error: float
    freedom: int
    explained: float

    def margin(self, chance: float) -> float:
        return float(special.stdtrit(self.freedom, 1 - chance / 2)) * self.error


def find_change(variable: Variable, values: Floats, times: Times, hours: float) -> Finding | None:
    """Find a step or a trend in the monthly means, once the seasons are taken out."""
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
    least = _MIN_SHIFT * (1 if positive else 5)
    step, trend = _fit_step(residuals, basis, least), _fit_trend(months, residuals, basis)
    scale = None if positive else float(values.std())
    if step and step.explained > trend.explained:
        return _describe_step(variable, months, step, scale)
    certain = count >= _TREND_MONTHS and abs(trend.change) > trend.margin(_TREND_CHANCE)
    if step or (certain and abs(trend.change) >= least):
        return _describe_trend(variable, months, trend, scale)
    return None


def _fit_step(residuals: Floats, basis: Floats, least: float) -> _Step | None:
    """Return the stretch of months that stands most apart, if it is beyond chance."""
    count = len(residuals)
    # The regression of the residuals on each stretch's indicator follows from running sums.
    cuts = np.unique(np.linspace(0, count, min(count, 300) + 1).round().astype(int))
    sums = np.vstack([np.zeros(6), np.cumsum(np.column_stack([residuals, basis]), axis=0)])[cuts]
    first, last = np.triu_indices(len(cuts), 1)
    length, inside = cuts[last] - cuts[first], sums[last, 0] - sums[first, 0]
    weight = np.maximum(length - pdist(sums[:, 1:], "sqeuclidean"), 1e-9)
    # A season or two can be stormy by nature.
    explained = np.where(np.minimum(length, count - length) >= 6, inside**2 / weight, 0)
    # A stretch with a step at each end must fit better than one step by three standard errors.
    two_steps = (first > 0) & (last < len(cuts) - 1)
    explained[two_steps & (np.minimum(cuts[first], count - cuts[last]) < 3)] = 0
    total = residuals @ residuals
    best = int((explained - 9 * two_steps * (total - explained.max()) / count).argmax())
    shift, noise = inside[best] / weight[best], (total - explained[best]) / (count - 6)
    errors = _MIN_STANDARD_ERRORS[int(two_steps[best])]
    if explained[best] <= errors**2 * noise or abs(shift) < least:
        return None
    start, end = cuts[first[best]], cuts[last[best]]
    if start == 0:
        start, end, shift = end, count, -shift
    # A step chooses its dates, and so fits a little better than a trend even where there is none.
    return _Step(start, end, shift, explained[best] - (13 if two_steps[best] else 4) * noise)


def _fit_trend(months: Times, residuals: Floats, basis: Floats) -> _Trend:
    """Fit a line by least squares, with an error that allows for stormy and calm years."""
    elapsed = (months - months[0]).astype(float)
    ramp = elapsed / elapsed[-1]
    ramp -= basis @ (basis.T @ ramp)
    change = ramp @ residuals / (ramp @ ramp)
    rest = residuals - change * ramp
    # The larger of two variances: for months that follow an AR(1), and for independent years.
    rho = np.clip(rest[1:] @ rest[:-1] / (rest @ rest + 1e-300), 0, 0.95)
    by_months = rest @ rest / (len(rest) - 6) * (1 + rho) / (1 - rho)
    years = np.unique(elapsed // 12, return_inverse=True)[1]
    freedom = max(int(years.max()) - 1, 2)
    by_years = (np.bincount(years, rest) ** 2 / np.bincount(years)).sum() / freedom
    error = np.sqrt(max(by_months, by_years) / (ramp @ ramp))
    return _Trend(float(change), float(error), freedom, float(change**2 * (ramp @ ramp)))


def _amount(variable: Variable, change: float, scale: float | None) -> str:
    """Word a change of level, which is of the logarithm where there is no `scale`."""
    return f"{np.expm1(change):.0%}" if scale is None else variable.amount(change * scale)


def _describe_step(variable: Variable, months: Times, step: _Step, scale: float | None) -> Finding:
    first, last, to_end = months[step.start], months[step.end - 1], step.end == len(months)
    stretch = f"from about {first} " + ("on" if to_end else f"to {last}")
    later = f"--from {first if to_end else last + 1}"
    return Finding(
        "level shift",
        f"{variable.name} shows a step change of level: it is "
        f"{_amount(variable, step.shift, scale).lstrip('-')} "
        f"{'higher' if step.shift > 0 else 'lower'} {stretch} than in the rest of the record, "
        "comparing the same seasons. The instrument, its height, unit or place may have changed. "
        f"Correct one part, or use the one that you trust, with --to {first - 1} or {later}.",
        variable=variable.name,
        times=np.array([first, last], dtype="datetime64[s]"),
    )


def _describe_trend(
    variable: Variable, months: Times, trend: _Trend, scale: float | None
) -> Finding:
    rising, margin = trend.change > 0, trend.margin(0.05)
    size, low, high = (_amount(variable, trend.change + k * margin, scale) for k in (0, -1, 1))
    return Finding(
        "trend",
        f"{variable.name} shows a trend: it {'rises' if rising else 'falls'} by {size.lstrip('-')} "
        f"from {months[0]} to {months[-1]}, comparing the same seasons (95 % interval of the "
        f"change: {low} to {high}). The contour is of the record's average climate, and so too "
        f"{'low' if rising else 'high'} for its last years. If the sea has changed, and not the "
        f"instrument or model, compare with --from {months[len(months) // 2]}.",
        warning=scale is not None or abs(trend.change) >= np.log1p(_LARGE_TREND).item(),
        variable=variable.name,
        times=months[[0, -1]].astype("datetime64[s]"),
    )

"""The projections along which a record is extended, and how long its storms last in each."""

from itertools import combinations

import numpy as np

from voronoicontour.arrays import Floats, Ints, fractions
from voronoicontour.climate.margins import normal_scores
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import spread_directions
from voronoicontour.records.directions import Pairs, component_pairs, to_polar
from voronoicontour.records.record import Record, refuse_weights, row_weights, years_covered
from voronoicontour.records.storms import Storms

# A size's score counts this much more from a projection's own bearing than from abeam.
_BEARING_WEIGHT = 2.0
# The states of a storm above the level of T years fall as T to this power.
_SHORTENING = 0.5
_PERIODS = np.geomspace(1e17, 1e-3, 400)


def projections(count: int, pairs: Pairs) -> Floats:
    """Return weights on the columns of `score_table`: ± each variable, ± each other, by bearing.

    A variable's own two tails come first, in the order of `scalar_columns`.
    """
    axes = np.eye(count + 2 * len(pairs))
    own = axes[scalar_columns(count, pairs)]
    mixed = np.reshape(
        [a + s * b for a, b in combinations(own, 2) for s in (1, -1)], (-1, len(axes))
    )
    compass = _BEARING_WEIGHT * spread_directions(2, 8)
    bearings = [axes[x] + compass @ axes[count + 2 * i :][:2] for i, (x, _) in enumerate(pairs)]
    return np.vstack([own, -own, mixed, -mixed, *bearings])


def scalar_columns(count: int, pairs: Pairs) -> list[int]:
    """Return the columns that hold a variable or a size, not a bearing."""
    return [column for column in range(count) if column not in dict(pairs).values()]


def score_table(values: Floats, weights: Floats, pairs: Pairs, order: Ints) -> Floats:
    """Return each variable's normal score (0 for a bearing), then the bearings' cos and sin."""
    polar, scores = to_polar(values, pairs), np.zeros(values.shape)
    for column in scalar_columns(len(order), pairs):
        # Rounding leaves many ties; an irrational step orders them unlike any other column's.
        ties = fractions(len(values), np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][order[column]]))
        scores[:, column] = normal_scores(polar[:, column], weights, ties)
    return np.column_stack([scores, *(f(polar[:, y]) for _, y in pairs for f in (np.cos, np.sin))])


def storm_durations(record: Record, share: float = 1.0, skip: int = 0) -> Floats:
    """Return, for each projection, the states for which a storm stays above its 1-year level.

    That is the geometric mean of states over storms, at the levels that 0.5 to 2 storms a year
    exceed. A record that is a `share` of the calendar has fewer states for the same storms a year,
    so more of them count. The first `skip` projections are left out.
    """
    refuse_weights(record, "Counting storms")
    if record.times is None or not (covered := years_covered(record)):
        raise ContourError(
            "--events storms needs the time of each row. Use a file with a time column, or a "
            "DataFrame with a DatetimeIndex."
        )
    weights, pairs, count = row_weights(record), component_pairs(record.names), len(record.names)
    if skip == len(projections(count, pairs)):
        return np.empty(0)
    scores = score_table(record.values, weights, pairs, np.zeros(count, dtype=int))
    clock, years, durations = Storms(record, share), covered / share, []
    storms = np.geomspace(max(years / 2, 4), max(2 * years, 12), 12)
    for projection in projections(count, pairs)[skip:]:
        values = scores @ projection
        for pair, columns in enumerate(pairs):
            if (bearing := projection[count + 2 * pair :][:2]).any():
                values = record.values[:, columns] @ bearing
        top, peaks, counted = clock.peaks(values)
        levels = np.interp(storms, counted.cumsum() - counted / 2, peaks)
        states = (values[top] >= levels[:, None]) @ weights[top]
        durations.append(np.exp(np.log(states / np.minimum(storms, counted.sum())).mean()))
    period = years / np.sqrt(storms[0] * storms[-1])
    return 1 + np.maximum(np.array(durations) - 1, 0) * period**_SHORTENING


def storm_curve(duration: float, states_a_year: float) -> tuple[Floats, Floats]:
    """Return log P and log(P / d), ascending: the states above a level, and its storms a state."""
    rates = 1 / (_PERIODS * states_a_year)
    return np.log(rates * (1 + (duration - 1) * _PERIODS**-_SHORTENING)), np.log(rates)

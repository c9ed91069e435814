"""The tail of one series over a record's states, such as a structure's response."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.estimators.tails.curve import Curves, bin_means, fit_curves, tail_edges
from voronoicontour.estimators.tails.sample import Sample


def series_level(sample: Sample, values: Floats, probability: float) -> float:
    """Return the level that the series, a value for each of the sample's states, exceeds."""
    return float(_curve(sample, values, probability).level(probability * sample.total)[0])


def series_exceedance(sample: Sample, values: Floats, level: float) -> float:
    """Return the probability above a level; below the tail the states are simply counted."""
    curve = _curve(sample, values, 0.0)
    if level <= curve.thresholds[0]:
        return min(float(sample.weights @ (values > level)) / sample.total, 1.0)
    return float(curve.rank_of(np.array([level]))[0]) / sample.total


def _curve(sample: Sample, values: Floats, probability: float) -> Curves:
    order, edges = np.argsort(-values)[None], tail_edges(sample.total, probability)
    return fit_curves(bin_means(values[order], sample.weights[order], edges), edges, sample.years)

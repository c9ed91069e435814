"""The AR(1) process in normal space: simulating it, and estimating it from a record."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_count, as_floats, blocks, random_generator
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.sources import model_labels
from voronoicontour.models.base import MAX_SAMPLES, Model, physical
from voronoicontour.models.sources import check_model
from voronoicontour.records.record import Record, refuse_weights, select
from voronoicontour.records.sampling import state_duration
from voronoicontour.records.tables import as_record

if TYPE_CHECKING:
    import pandas as pd

# Times this close, as a share of the step, are one step apart.
_JITTER = 0.1


def check_autocorrelation(autocorrelation: ArrayLike, dimension: int) -> Floats:
    """Return ρ for each variable, shape (dimension,)."""
    rho = as_floats(autocorrelation, "autocorrelation").ravel()
    if len(rho) not in (1, dimension):
        raise ContourError(
            f"Give one autocorrelation, or one for each of the {dimension} variables; got "
            f"{rho.tolist()}."
        )
    if (np.abs(rho) >= 1).any():
        raise ContourError(
            f"An autocorrelation must lie strictly between -1 and 1; got {rho.tolist()}. "
            "Give that of successive states, such as 0.95."
        )
    return np.broadcast_to(rho, dimension)


def check_step(step_hours: float | None, state_hours: float | None) -> None:
    """Refuse a time step that is not the state duration."""
    if step_hours is None or state_hours is None:
        return
    if not abs(step_hours / state_hours - 1) <= 0.02:
        raise ContourError(
            f"The time step is {step_hours:g} hours, but a state lasts {state_hours:g}. The "
            "autocorrelation must be that of successive states: use states of the same duration "
            "(--state-hours), or resample the record."
        )


def normal_series(rho: Floats, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield a stationary AR(1) series of standard normals, a stretch at a time."""
    from scipy.signal import lfilter

    last = rng.standard_normal(len(rho))
    for block in blocks(count, 1, 1 << 17):
        noise = rng.standard_normal((len(rho), block.stop - block.start))
        series = np.empty_like(noise)
        for i, r in enumerate(rho):
            series[i] = lfilter([np.sqrt(1 - r * r)], [1, -r], noise[i], zi=[r * last[i]])[0]
        last = series[:, -1]
        yield series.T


def simulate_series(
    model: Model, n: int, autocorrelation: ArrayLike, *, seed: int | None = 0
) -> Floats:
    """Simulate a time series of sea states, whose normal scores are AR(1) processes.

    Parameters
    ----------
    model : model
        The joint distribution of the sea states.
    n : int
        The number of successive states.
    autocorrelation : float or sequence of float
        The correlation ρ between successive states, for all variables or for each.
    seed : int, optional
        Seed of the random numbers.

    Returns
    -------
    ndarray, shape (n, variables)
        One row for each sea state, in order of time.
    """
    model = check_model(model, "A series")
    rho = check_autocorrelation(autocorrelation, len(model.names))
    count = as_count(n, "length of the series", 1, MAX_SAMPLES)
    stretches = normal_series(rho, count, random_generator(seed))
    return np.vstack([physical(model, z) for z in stretches])


def estimate_autocorrelation(record: "Record | pd.DataFrame", model: Model) -> Floats:
    """Return each variable's correlation ρ between successive states, in standard normal space."""
    record = as_record(record)
    refuse_weights(record, "Estimating the autocorrelation")
    model = check_model(model, "Estimating the autocorrelation", "to_normal")
    labels = model_labels(model)
    step = None if record.times is None else state_duration(record.times)
    if record.times is None or step is None:
        raise ContourError(
            "Estimating the autocorrelation needs the time of each row. Give ρ instead."
        )
    check_step(step, labels.state_hours)
    scores = model.to_normal(select(record, labels.names, labels.units))
    usable = np.isfinite(scores).all(axis=1)
    if usable.mean() < 0.99:
        warn(
            "fit",
            f"{(~usable).sum():,} states are impossible under the model, and were left out of ρ.",
        )
    steps = ((record.times - record.times[0]).astype(float) / (3600 * step))[usable]
    scores = scores[usable]

    def correlation(lag: int) -> Floats | None:
        later = np.minimum(np.searchsorted(steps, steps + lag - _JITTER), len(steps) - 1)
        paired = np.abs(steps[later] - steps - lag) <= _JITTER
        if paired.sum() < 30:
            return None
        one, other = scores[paired], scores[later[paired]]
        return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(one.T, other.T, strict=True)])

    rho = correlation(1)
    if rho is None:
        raise ContourError(
            "The record has fewer than 30 pairs of successive states. Give ρ instead."
        )
    for axis, name in enumerate(labels.names):
        # Where an AR(1) has fallen to a half and to a tenth, any other memory shows clearly.
        decay = -np.log(np.clip(abs(rho[axis]), 1e-9, 1 - 1e-9))
        for lag in sorted({max(2, round(0.7 / decay)), max(3, round(2.3 / decay))}):
            found = correlation(lag)
            noise = 3 * np.sqrt(max(1, 1 / decay) / len(steps))
            if found is not None and abs(found[axis] - rho[axis] ** lag) > max(0.1, noise):
                warn(
                    "fit",
                    f"An AR(1) describes {name} badly: with ρ = {rho[axis]:.3f} the correlation "
                    f"after {lag * step:g} hours would be {rho[axis] ** lag:.2f}, but the record "
                    f"has {found[axis]:.2f}. Return periods adjusted with it are rough estimates.",
                )
                break
    return rho

"""One step of a study: what the runs so far say, and which states to run next.

If the maxima are clearly heavier-tailed than Gumbel's, a second fit is made to a power of them; the
interval covers both fits, and a warning gives both estimates. With one result a state, clear
scatter about a smooth surface is taken as chance, and otherwise the response is taken as fixed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats, random_generator
from voronoicontour.contours.summary import describe_state, number, percent
from voronoicontour.design.runs.doubts import (
    check_ties,
    independent_rows,
    outlying_states,
    rayleigh_power,
)
from voronoicontour.design.runs.maxima import Results, StateMoments, state_moments
from voronoicontour.design.runs.posterior import (
    CONFIDENCE,
    Posterior,
    among,
    contributions,
    draw_posterior,
    informative_states,
    spread_states,
)
from voronoicontour.design.runs.states import WeightedStates
from voronoicontour.design.runs.surrogate import Surrogate, fit_surrogate
from voronoicontour.errors import ContourError, warn
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import describe_years, exceedance_probability
from voronoicontour.summary import Summary

if TYPE_CHECKING:
    import pandas as pd

# Runs are spread over all the states until there are this many a variable.
_SPREAD_RUNS = 6
# A fit's time grows as the cube of the number of distinct states.
_MOST_STATES = 1000
# With fewer maxima than this, a state's own L-skewness says next to nothing.
_FEW_MAXIMA = 10
# In interquartile ranges from a state's median. A Gumbel maximum is at 9 once in a million.
_OUTLIER = 20


@dataclass(frozen=True, eq=False, repr=False)
class RunPlan:
    """The states to simulate next, and the long-term response by the runs so far.

    Attributes
    ----------
    next : DataFrame
        A row for each state to run, the most useful first.
    years : float
        The return period, which counts each exceeding state.
    long_term : float or None
        The response with that return period; None until there are results enough.
    interval : (float, float) or None
        Its 95 % interval, for the limited number of runs. Uncertainty in the wave climate is not
        included.
    states_run : int
        The number of distinct states that have results.
    failed : DataFrame
        The states in which some result is empty or not a number.
    contributing : dict or None
        The state that contributes most typically: each variable's median, weighted by its share
        of the exceedance.
    notes : tuple of str
        What was assumed.
    response, unit : str
        The name and the unit of the results' column.
    units : tuple of str
        Of the sea state's variables.
    """

    next: pd.DataFrame
    years: float
    long_term: float | None
    interval: tuple[float, float] | None
    states_run: int
    failed: pd.DataFrame
    contributing: dict[str, float] | None
    notes: tuple[str, ...]
    response: str = ""
    unit: str = ""
    units: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return plan_summary(self).text()

    def _repr_html_(self) -> str:
        return plan_summary(self).html()

    def to_json(self) -> JsonObject:
        """Return the keys of `runs --json`."""
        return {
            "years": self.years,
            "response": self.response or None,
            "long_term": self.long_term,
            "interval": self.interval and list(self.interval),
            "confidence": CONFIDENCE,
            "states_run": self.states_run,
            "contributing": self.contributing,
            "names": list(self.next.columns),
            "units": list(self.units),
            "next": self.next.to_dict("records"),
            "failed": self.failed.to_dict("records"),
            "notes": list(self.notes),
        }


@dataclass(frozen=True, eq=False)
class FittedRuns:
    """A surrogate of the `runs`, over states of `blocks` blocks each."""

    states: WeightedStates
    runs: Floats
    surrogate: Surrogate
    blocks: float
    posterior: Posterior

    @property
    def shares(self) -> Floats:
        """Each state's share of the exceedance of the long-term response."""
        best, level = self.posterior.best, self.posterior.level
        return contributions(best, self.states.weights, self.blocks, level, self.surrogate.unit)

    def mean_maximum(self, states: Floats) -> Floats:
        """Return the fitted mean of a block's maximum; NaN in an impossible sea."""
        mean = self.surrogate.processes[0].marginal(self.states.inputs(states))[0]
        mean = self.surrogate.origin + self.surrogate.unit * np.sinh(mean)
        return np.where(self.states.is_possible(states), mean, np.nan)

    def quantiles(self, probability: float, seed: int | None) -> Floats:
        """Return the lower end, the estimate and the upper end at another probability."""
        rng = random_generator(seed)
        return draw_posterior(self.surrogate, self.states, self.blocks, probability, rng).quantiles


def plan_step(
    states: WeightedStates,
    years: float,
    count: int,
    results: Results | None,
    block_minutes: float | None,
    seed: int | None,
    notes: list[str],
) -> tuple[RunPlan, FittedRuns | None]:
    """Return the plan, and the fit behind it if the results allow one."""
    import pandas as pd

    probability, rng = exceedance_probability(years, states.state_hours), random_generator(seed)
    states, size = states.without_rarest(1e-3 * probability), len(states.names)
    ran = failed = np.empty((0, size))
    fitted, notes, (low, middle, high) = None, list(notes), (0.0, 0.0, 0.0)
    if results is not None:
        good, failed = np.isfinite(results.maxima), _failed_states(results, states)
        ran = np.unique(results.states[good], axis=0)
        if len(ran) > _MOST_STATES:
            raise ContourError(
                f"The results hold {len(ran):,} distinct states, and at most {_MOST_STATES:,} can "
                "be fitted. All the rows of one run must have the same state."
            )
        if len(ran) < size + 2:
            warn(
                "runs",
                f"{len(ran)} state(s) have results, and an estimate needs {size + 2}. Run more.",
            )
        else:
            good[good] = independent_rows(results.states[good], results.maxima[good])
            results = replace(results, states=results.states[good], maxima=results.maxima[good])
            moments = state_moments(results.states, results.maxima)
            check_ties(results.states, results.maxima, moments)
            surrogate = fit_surrogate(states.inputs(ran), moments)
            blocks = 60 * states.state_hours / (block_minutes or 60 * states.state_hours)
            posterior = draw_posterior(surrogate, states, blocks, probability, rng)
            fitted = FittedRuns(states, ran, surrogate, blocks, posterior)
            notes.append(_describe_blocks(fitted, moments, block_minutes))
            _warn_of_limits(fitted, moments)
            _warn_of_outliers(results, moments, states)
            low, middle, high = _tested_quantiles(fitted, results, moments, probability, seed)

    chosen, tried = np.empty((0, size)), np.vstack([ran, failed])
    if fitted is not None:
        aimed = count - max(_SPREAD_RUNS * size - len(ran), 0)
        chosen = informative_states(states, aimed, ran, failed, fitted.surrogate, fitted.posterior)
    spread = spread_states(
        states, count - len(chosen), np.vstack([tried, chosen]), probability, rng
    )
    chosen = np.vstack([chosen, spread])
    if len(chosen) < count:
        warn(
            "runs",
            f"The source has only {len(chosen)} more possible sea states to run, not {count}.",
        )
    if again := int(among(chosen, ran).sum()):
        notes.append(
            f"{again} of the next states have been run, and need more results. Use new seeds, and "
            "keep the old rows."
        )

    plan = RunPlan(
        next=pd.DataFrame(chosen, columns=list(states.names)),
        years=years,
        long_term=middle if fitted else None,
        interval=(low, high) if fitted else None,
        states_run=len(ran),
        failed=pd.DataFrame(failed, columns=list(states.names)),
        contributing=_median_state(fitted) if fitted else None,
        notes=tuple(notes),
        response=results.name if results else "",
        unit=results.unit if results else "",
        units=states.units,
    )
    return plan, fitted


def _tested_quantiles(
    fitted: FittedRuns, results: Results, moments: StateMoments, p: float, seed: int | None
) -> list[float]:
    """Return the interval's ends and the estimate, and warn where a second fit disagrees."""
    states, (low, middle, high) = fitted.states, fitted.posterior.quantiles.tolist()

    def refit(other: StateMoments) -> Floats:
        surrogate = fit_surrogate(states.inputs(other.states), other)
        return replace(fitted, surrogate=surrogate).quantiles(p, seed)

    if (far := outlying_states(states.inputs(fitted.runs), moments, fitted.surrogate)).any():
        least, without, most = map(number, refit(moments.select(~far)))
        named = "; ".join(
            f"{describe_state(states.names, states.units, state)} (mean {number(mean)})"
            for state, mean in zip(moments.states[far], moments.mean[far], strict=True)
        )
        warn(
            "runs",
            f"The results at {named} are far from those of the neighbouring states. They are "
            f"used; without them the answer is {without} ({least} to {most}), not "
            f"{number(middle)}. If a run diverged or stopped, leave its results empty. If the "
            "response does jump there, add runs nearby.",
        )
    origin = min(fitted.surrogate.origin, float(results.maxima.min()))
    if (power := rayleigh_power(results.states, results.maxima - origin)) != 1:
        found = refit(state_moments(results.states, (results.maxima - origin) ** power))
        quantiles = (origin + np.sign(found) * np.abs(found) ** (1 / power)).tolist()
        warn(
            "runs",
            "The maxima have a heavier tail than a Gumbel distribution, and the fitted GEV "
            f"distribution may overstate it. Raised to the power {power:.2g} before fitting, they "
            f"give {number(quantiles[1])}, not {number(middle)}, and the interval covers both "
            "fits. If the response is a power of a simpler quantity, give that quantity, and "
            "convert the answer.",
        )
        low, high = min(low, quantiles[0]), max(high, quantiles[2])
    return [low, middle, high]


def _median_state(fitted: FittedRuns) -> dict[str, float]:
    values = fitted.states.rounded
    medians = np.quantile(values, 0.5, axis=0, weights=fitted.shares, method="inverted_cdf")
    return dict(zip(fitted.states.names, medians.tolist(), strict=True))


def _failed_states(results: Results, states: WeightedStates) -> Floats:
    """Return the states that have a result that is no number, and name each."""
    failed, counts = np.unique(results.states[np.isnan(results.maxima)], axis=0, return_counts=True)
    named = [
        f"{describe_state(states.names, states.units, state)} "
        f"({count} of its {(results.states == state).all(axis=1).sum()} rows)"
        for state, count in zip(failed[:20], counts, strict=False)
    ]
    if named:
        warn(
            "runs",
            f"Failed runs are left out, in {len(failed)} state(s): {'; '.join(named)}"
            f"{'; …' * (len(failed) > len(named))}. If they failed because the response was "
            "large, the estimate is too low.",
        )
    return failed


def _describe_blocks(fitted: FittedRuns, moments: StateMoments, minutes: float | None) -> str:
    hours = fitted.states.state_hours
    if len(fitted.surrogate.processes) == 1:
        return "The response is taken as fixed in each state, with no short-term variability."
    if minutes is not None:
        return (
            f"A state of {hours:g} h is taken as {fitted.blocks:.4g} independent block(s) of "
            f"{minutes:g} min."
        )
    if (rows := int(np.median(moments.counts))) >= _FEW_MAXIMA:
        warn(
            "runs",
            f"A state has about {rows} rows, and each is taken as the maximum of a whole {hours:g} "
            "h. If they are of shorter blocks the estimate is too low: give --block-minutes.",
        )
    return f"Each row is taken as the maximum of a whole state of {hours:g} h."


def _warn_of_limits(fitted: FittedRuns, moments: StateMoments) -> None:
    """Say what the runs cannot tell."""
    surrogate, rows = fitted.surrogate, int(np.median(moments.counts))
    if surrogate.assumed == "scale":
        taken = (
            "The response is taken to have none within a state; if it has some, the estimate is "
            "too low"
            if len(surrogate.processes) == 1
            else "Their scatter about a smooth surface is taken as short-term variability, with a "
            "Gumbel tail"
        )
        warn(
            "runs",
            "With one result for each sea state, the runs cannot separate short-term variability "
            f"within a state from differences between states. {taken}. Run some states again, with "
            "ten or more other seeds in all.",
        )
    elif surrogate.assumed == "seeds":
        warn(
            "runs",
            "Repeated states have equal results, so the response is taken as fixed, yet it "
            "scatters from state to state. If the rows are copies or had the same seed, the "
            "estimate is wrong: remove them, and run those states with new seeds.",
        )
    elif len(surrogate.processes) > 1 and (surrogate.assumed or rows < _FEW_MAXIMA):
        warn(
            "runs",
            f"With about {rows} maxima for each sea state, the runs cannot tell the shape of the "
            "short-term distribution's tail, so it is taken to be close to Gumbel. A load that "
            "comes from a rare event in ordinary seas may be missed. Give the maxima of shorter "
            "blocks, with --block-minutes.",
        )
    if len(fitted.runs) < (wanted := _SPREAD_RUNS * len(fitted.states.names)):
        warn(
            "runs", f"Only {len(fitted.runs)} states were run. Do not rely on fewer than {wanted}."
        )
    if (share := float(fitted.shares[~fitted.states.possible].sum())) > 0.5:
        warn(
            "runs",
            f"{percent(share)} of the exceedance comes from seas that are never proposed: steeper "
            "than DNV's limit, or out of range. The response there is extrapolated. Check the "
            "source, or run such states of your own choice.",
        )


def _warn_of_outliers(results: Results, moments: StateMoments, states: WeightedStates) -> None:
    for state in moments.states[moments.counts >= _FEW_MAXIMA]:
        own = results.maxima[(results.states == state).all(axis=1)]
        least, low, middle, high, most = np.nanquantile(own, [0, 0.25, 0.5, 0.75, 1])
        worst = most if most - middle > middle - least else least
        if abs(worst - middle) > _OUTLIER * (high - low) > 0:
            warn(
                "runs",
                f"The result {number(worst)} at {describe_state(states.names, states.units, state)}"
                f" is far from that state's median of {number(middle)}. It is used; if the run "
                "diverged, leave its results empty.",
            )


def plan_summary(plan: RunPlan) -> Summary:
    """Put a plan into words."""
    names, period = list(plan.next.columns), describe_years(plan.years)
    rows = [("Next", f"{len(plan.next)} states of {', '.join(names)}")]
    rows += [("Note", note) for note in plan.notes]
    if plan.long_term is None or plan.interval is None or plan.contributing is None:
        return Summary(
            f"States to simulate, for the response that is exceeded once in {period}", rows
        )
    low, high = map(number, plan.interval)
    value = f"{number(plan.long_term)} {plan.unit}".strip()
    found = [
        (
            "Interval",
            f"{low} to {high} ({percent(CONFIDENCE)}), not counting uncertainty in the wave "
            "climate",
        ),
        ("Runs", f"{plan.states_run} states have results, and {len(plan.failed)} have failures"),
        ("Comes from", f"about {describe_state(names, plan.units, plan.contributing.values())}"),
    ]
    return Summary(f"{plan.response} exceeds {value} once in {period}", found + rows)

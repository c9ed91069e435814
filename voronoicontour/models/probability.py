"""Return periods and exceedance probabilities."""

from numbers import Real

from voronoicontour.arrays import as_positive
from voronoicontour.errors import ContourError
from voronoicontour.keywords import spelt

HOURS_PER_YEAR = 365.25 * 24
SMALLEST_PROBABILITY = 1e-12
_IN_PYTHON = ", or exceedance_probability(years, state_hours)"


def exceedance_probability(years: float, state_hours: float) -> float:
    """Return the exceedance probability per state that corresponds to a return period.

    Parameters
    ----------
    years : float
        Return period; a year is 365.25 days.
    state_hours : float
        Duration of one sea state in hours.

    Returns
    -------
    float
        ``state_hours / (years * 365.25 * 24)``.
    """
    years = as_positive(years, "return period in years")
    probability = as_positive(state_hours, "state duration in hours") / (years * HOURS_PER_YEAR)
    if probability >= 0.5:
        raise ContourError(
            f"A return period of {years:g} years is no more than two states of {state_hours:g} "
            f"hours (probability {probability:.3g}, which must be below 0.5). Give a longer one."
        )
    return probability


def return_years(probability: float | None, state_hours: float | None) -> float | None:
    """Return the period in years, or None where it is unknown or infinite."""
    if not probability or state_hours is None:
        return None
    return state_hours / (probability * HOURS_PER_YEAR)


def check_probability(probability: object) -> float:
    """Return a contour's target probability as a float, or refuse it."""
    if not isinstance(probability, Real) or probability <= 0 or not probability < 0.5:
        raise ContourError(
            f"The probability must lie strictly between 0 and 0.5; got {probability!r}. "
            f"For a return period use --years{spelt(_IN_PYTHON, '')}."
        )
    if probability < SMALLEST_PROBABILITY:
        raise ContourError(
            f"The probability {probability!r} is below the limit of {SMALLEST_PROBABILITY:g}, "
            "past which the transforms lose accuracy. Give a shorter return period."
        )
    return float(probability)


def describe_years(years: float) -> str:
    """Return a period to three digits, as in '25 years' or '10,950 years'."""
    if years < 0.25:
        return f"{years * 365.25:.3g} days"
    if years >= 1e7:
        return f"{years:.2g} years"
    text = f"{years:,.0f}" if years >= 100 else f"{years:.3g}"
    return f"{text} year" + ("" if text == "1" else "s")


def describe_probability(probability: float, state_hours: float | None) -> str:
    """Return a probability with its return period, where the state duration is known."""
    years = return_years(probability, state_hours)
    return f"{probability:.4g}" + ("" if years is None else f" ({describe_years(years)})")

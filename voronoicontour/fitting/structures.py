"""Ready model structures: model files whose formulas hold free coefficients."""

from typing import Any

from voronoicontour.errors import ContourError
from voronoicontour.naming import PERIODS

Table = dict[str, Any]
# A variable's section of the file, and its coefficients as (start, least, greatest).
_Link = tuple[Table, dict[str, tuple[float, float, float]]]

STRUCTURES = ("hs-period", "hs-period-wind", "wind-hs", "dnv")
_BIG = float("inf")


def default_structure(names: tuple[str, ...]) -> str | None:
    """Return the ready structure for these variables, or None if there is none."""
    kinds = sorted("period" if name in PERIODS else name for name in names)
    return {
        ("Hs", "period"): "hs-period",
        ("Hs", "U10", "period"): "hs-period-wind",
        ("Hs", "U10"): "wind-hs",
    }.get(tuple(kinds))


def ready_structure(
    structure: str, medians: dict[str, float], period_limits: tuple[float, float] | None = None
) -> Table:
    """Return a structure for the variables in `medians`, whose sizes give starts in any units."""
    needs = default_structure(tuple(medians))
    if needs != structure and (needs, structure) != ("hs-period", "dnv"):
        raise ContourError(
            f"The {structure} structure does not suit the variables {', '.join(medians)}. Choose "
            "others with --columns (hs,tz or hs,tz,u10 or u10,hs), or write your own structure."
        )
    hs = medians["Hs"]
    period = next((name for name in medians if name in PERIODS), "")
    if structure == "dnv":
        links = _dnv(hs, period)
    elif structure == "wind-hs":
        links = [_marginal("U10", medians["U10"]), _height_given_wind(hs, medians["U10"])]
    else:
        links = [
            _marginal("Hs", hs),
            _period_given_height(period, medians[period], hs)
            if period_limits is None
            else _bounded_period(period, medians[period], hs, *period_limits),
        ]
        links += [_wind_given_height(medians["U10"], hs)] if "U10" in medians else []
    return {
        "variables": [section for section, _ in links],
        "coefficients": {
            name: dict(zip(("start", "min", "max"), values, strict=True))
            for _, coefficients in links
            for name, values in coefficients.items()
        },
    }


def _marginal(name: str, median: float) -> _Link:
    """The exponentiated Weibull of Haselsteiner et al. (2020), fitted to the tail."""
    section = {"name": name, "distribution": "exponentiated_weibull", "fit": "tail"}
    section |= {"scale": "scale", "shape": "shape", "exponent": "exponent"}
    return section, {
        "scale": (median, 1e-4 * median, _BIG),
        "shape": (1.3, 0.4, 10),
        "exponent": (1.5, 0.1, 100),
    }


def _period_given_height(name: str, median: float, hs: float) -> _Link:
    """A median period that rises as the root of Hs, as waves of one steepness do.

    Haselsteiner's spread lacks the square. With it the spread levels off at low Hs, which
    keeps the contour from running out to periods that calm seas never have.
    """
    section = {"name": name, "distribution": "lognormal", "fit": "tail"}
    section |= {"mu": "log(a1 + a2 * sqrt(Hs))", "sigma": "b1 + b2 / (1 + (b3 * Hs)**2)"}
    return section, {
        "a1": (median / 2, 0.01 * median, _BIG),
        "a2": (median / 2 / hs**0.5, 0, _BIG),
        "b1": (0.06, 0.03, 1),
        "b2": (0.2, 0, 1),
        "b3": (0.3 / hs, 0, 3 / hs),
    }


def _bounded_period(name: str, median: float, hs: float, low: float, high: float) -> _Link:
    """The same law for (T - low) / (high - T). Far below `high` it is still a lognormal."""
    lognormal, coefficients = _period_given_height(name, (median - low) / (high - median), hs)
    mu, sigma = lognormal["mu"], lognormal["sigma"]
    section: Table = {"name": name, "distribution": "johnsonsb", "fit": "tail"}
    section |= {"a": f"-{mu} / ({sigma})", "b": f"1 / ({sigma})", "loc": low, "scale": high - low}
    return section, coefficients | {"b2": (0.3, 0, 2)}


def _wind_given_height(median: float, hs: float) -> _Link:
    """Wind rises no faster than Hs, and its spread narrows no faster."""
    section = {"name": "U10", "distribution": "weibull", "fit": "tail"}
    section |= {"scale": "c1 + c2 * Hs**c3", "shape": "d1 + d2 * Hs**d3"}
    return section, {
        "c1": (median / 4, 0.01 * median, _BIG),
        "c2": (median / hs**0.7, 0, _BIG),
        "c3": (0.7, 0.2, 1),
        "d1": (2, 1, 20),
        "d2": (1 / hs**0.8, 0, _BIG),
        "d3": (0.8, 0.2, 1),
    }


def _height_given_wind(hs: float, wind: float) -> _Link:
    """Swell and a wind sea that grows at most as the wind squared; 2.0445 makes that the median."""
    shape = "f1 + f2 / (1 + exp(-f3 * (U10 - f4)))"
    section: Table = {"name": "Hs", "distribution": "exponentiated_weibull", "fit": "tail"}
    section |= {
        "scale": f"(e1 + e2 * U10**e3) / 2.0445**(1 / ({shape}))",
        "shape": shape,
        "exponent": 5.0,
    }
    return section, {
        "e1": (hs / 2, 0.01 * hs, _BIG),
        "e2": (hs / 2 / wind**1.5, 0, _BIG),
        "e3": (1.5, 0.5, 2),
        "f1": (1, 0.5, 10),
        "f2": (1, 0, 10),
        "f3": (2 / wind, 0, 8 / wind),
        "f4": (2 * wind, 0, 3 * wind),
    }


def _dnv(hs: float, period: str) -> list[_Link]:
    """The structure of DNV-RP-C205, by maximum likelihood."""
    height = {"name": "Hs", "distribution": "weibull", "fit": "mle"}
    height |= {"scale": "scale", "shape": "shape", "location": "location"}
    section = {"name": period, "distribution": "lognormal", "fit": "mle"}
    section |= {"mu": "a1 + a2 * Hs**a3", "sigma": "b1 + b2 * exp(b3 * Hs)"}
    return [
        (
            height,
            {"scale": (hs, 1e-4 * hs, _BIG), "shape": (1.5, 0.3, 10), "location": (0, 0, _BIG)},
        ),
        (
            section,
            {
                "a1": (1, -10, 10),
                "a2": (0.7 / hs**0.3, 0, _BIG),
                "a3": (0.3, 0.01, 1),
                "b1": (0.05, 0.005, 1),
                "b2": (0.2, 0, 2),
                "b3": (-0.2 / hs, -5 / hs, 0),
            },
        ),
    ]

"""Model structures: joint models whose formulas have free coefficients, and the ready ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from voronoicontour.errors import ContourError
from voronoicontour.json_types import JsonObject
from voronoicontour.naming import PERIODS, is_wind

# A variable's section of the file, and its coefficients as (start, least, greatest).
_Link = tuple[JsonObject, Mapping[str, tuple[float, float, float]]]

STRUCTURES = ("hs-period", "hs-period-wind", "wind-hs", "dnv", "pca")


@dataclass(frozen=True)
class ChainStructure:
    """A hierarchical model to fit: the [[variables]] and [coefficients] of a structure file."""

    variables: list[JsonObject]
    coefficients: JsonObject
    # The variables whose tail fit must also match the record's exceedance of planes, each with
    # the structure of a marginal distribution that it must reproduce, if any.
    tail_constrained: dict[str, "ChainStructure | None"] = field(default_factory=dict)
    state_hours: float | None = None


@dataclass(frozen=True)
class PcaStructure:
    """The principal-component structure, for a wave height and a period of these names."""

    names: tuple[str, str]


Structure = ChainStructure | PcaStructure
# The bounds of a Johnson SB period, or None for a lognormal one.
PeriodLimits = tuple[float, float] | None


def default_structure(names: tuple[str, ...]) -> str | None:
    """Return the ready structure for these variables, or None if there is none."""
    kinds = sorted("period" if n in PERIODS else "U10" if is_wind(n) else n for n in names)
    return {
        ("Hs", "period"): "hs-period",
        ("Hs", "U10", "period"): "hs-period-wind",
        ("Hs", "U10"): "wind-hs",
    }.get(tuple(kinds))


def ready_structure(
    structure: str, medians: dict[str, float], period_limits: PeriodLimits = None
) -> Structure:
    """Return a structure for the variables in `medians`, whose sizes give starts in any units."""
    needs = default_structure(tuple(medians))
    if needs != structure and not (needs == "hs-period" and structure in ("dnv", "pca")):
        raise ContourError(
            f"The {structure} structure does not suit the variables {', '.join(medians)}. Choose "
            "others with --columns (hs,tz or hs,tz,u10 or u10,hs), or write your own structure."
        )
    hs, wind = medians["Hs"], next(filter(is_wind, medians), "")
    period = next((name for name in medians if name in PERIODS), "")
    if structure == "pca":
        return PcaStructure(("Hs", period))
    if structure == "dnv":
        return _chain(_dnv(hs, period), {})
    if structure == "wind-hs":
        links = [_wind(wind, medians[wind]), _height_given_wind(hs, wind, medians[wind])]
        return _chain(links, {wind: None, "Hs": _chain([_height(hs)], {})})
    if period_limits is None:
        links = [_height(hs), _period_given_height(period, medians[period], hs)]
    else:
        links = [_height(hs), _bounded_period(period, medians[period], hs, *period_limits)]
    if not wind:
        return _chain(links, {})
    links.append(_wind_given_height(wind, medians[wind], hs, period, medians[period]))
    return _chain(links, {period: None, wind: _chain([_wind(wind, medians[wind])], {wind: None})})


def _chain(links: list[_Link], constrained: dict[str, ChainStructure | None]) -> ChainStructure:
    coefficients = {
        name: {"start": start, "min": low, "max": high}
        for _, free in links
        for name, (start, low, high) in free.items()
    }
    return ChainStructure([section for section, _ in links], coefficients, constrained)


def _height(median: float) -> _Link:
    """The exponentiated Weibull of Haselsteiner et al. (2020), fitted to the tail."""
    section = {"name": "Hs", "distribution": "exponentiated_weibull", "fit": "tail"}
    section |= {"scale": "scale", "shape": "shape", "exponent": "exponent"}
    return section, {
        "scale": (median, 1e-4 * median, inf),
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
        "a1": (median / 2, 0.01 * median, inf),
        "a2": (median / 2 / hs**0.5, 0, inf),
        "b1": (0.06, 0.03, 1),
        "b2": (0.2, 0, 1),
        "b3": (0.3 / hs, 0, 3 / hs),
    }


def _bounded_period(name: str, median: float, hs: float, low: float, high: float) -> _Link:
    """The same law for (T - low) / (high - T). Far below `high` it is still a lognormal."""
    lognormal, coefficients = _period_given_height(name, (median - low) / (high - median), hs)
    mu, sigma = lognormal["mu"], lognormal["sigma"]
    section: JsonObject = {"name": name, "distribution": "johnsonsb", "fit": "tail"}
    section |= {"a": f"-{mu} / ({sigma})", "b": f"1 / ({sigma})", "loc": low, "scale": high - low}
    return section, {**coefficients, "b2": (0.3, 0, 2)}


def _wind(name: str, median: float) -> _Link:
    """Burr's distribution: a Weibull whose tail grows by `heavy`, for sites with cyclones.

    An exponentiated Weibull can have such a tail only by giving up the calms.
    """
    section = {"name": name, "distribution": "burr12", "fit": "tail"}
    section |= {"c": "w2", "d": "1 / heavy", "scale": "w1 / heavy**(1 / w2)"}
    return section, {
        "w1": (median, 1e-4 * median, inf),
        "w2": (2.2, 0.8, 10),
        "heavy": (0.05, 1e-3, 1),
    }


def _wind_given_height(name: str, median: float, hs: float, period: str, usual: float) -> _Link:
    """A steep sea is being driven by the wind; a long one of that height may lie in a calm."""
    short = f"({usual:.3g} / {period})"
    section = {"name": name, "distribution": "weibull", "fit": "tail"}
    section["scale"] = f"c1 + c2 * Hs**c3 * {short}**c4"
    section["shape"] = f"d1 + d2 * Hs**d3 * {short}**d4"
    return section, {
        "c1": (median / 4, 0.01 * median, inf),
        "c2": (median / hs**0.7, 0, inf),
        "c3": (0.7, 0.2, 1.5),
        "c4": (0.7, 0, 3),
        "d1": (2, 1, 20),
        "d2": (1 / hs**0.8, 0, inf),
        "d3": (0.8, 0.2, 2),
        "d4": (0.7, 0, 4),
    }


def _height_given_wind(hs: float, wind: str, speed: float) -> _Link:
    """The median is swell plus a wind sea, and the spread about it narrows as the wind rises."""
    shape = f"f1 + f2 * {wind}"
    section: JsonObject = {"name": "Hs", "distribution": "exponentiated_weibull", "fit": "tail"}
    scale = f"(e1 + e2 * {wind}**e3) / (-log(1 - 0.5**(1 / g)))**(1 / ({shape}))"
    section |= {"scale": scale, "shape": shape, "exponent": "g"}
    return section, {
        "e1": (hs / 2, 0.01 * hs, inf),
        "e2": (hs / 2 / speed**1.5, 0, inf),
        "e3": (1.5, 0.5, 3),
        "f1": (1, 0.3, 10),
        "f2": (0.5 / speed, 0, 2.5 / speed),
        "g": (5, 0.5, 50),
    }


def _dnv(hs: float, period: str) -> list[_Link]:
    """The structure of DNV-RP-C205, by maximum likelihood."""
    height = {"name": "Hs", "distribution": "weibull", "fit": "mle"}
    height |= {"scale": "scale", "shape": "shape", "location": "location"}
    section = {"name": period, "distribution": "lognormal", "fit": "mle"}
    section |= {"mu": "a1 + a2 * Hs**a3", "sigma": "b1 + b2 * exp(b3 * Hs)"}
    of_height = {"scale": (hs, 1e-4 * hs, inf), "shape": (1.5, 0.3, 10), "location": (0, 0, inf)}
    of_mu = {"a1": (1, -10, 10), "a2": (0.7 / hs**0.3, 0, inf), "a3": (0.3, 0.01, 1)}
    of_sigma = {"b1": (0.05, 0.005, 1), "b2": (0.2, 0, 2), "b3": (-0.2 / hs, -5 / hs, 0)}
    return [(height, of_height), (section, {**of_mu, **of_sigma})]

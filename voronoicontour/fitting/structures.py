"""Ready model structures: model files whose formulas hold free coefficients."""

import json
from typing import Any

from voronoicontour.errors import ContourError
from voronoicontour.naming import PERIODS, is_wind

Table = dict[str, Any]
# A variable's section of the file, and its coefficients as (start, least, greatest).
_Link = tuple[Table, dict[str, tuple[float, float, float]]]

STRUCTURES = ("hs-period", "hs-period-wind", "wind-hs", "dnv", "pca")
# A key of the ready structures alone: the variables whose tail fit is held to the record's planes,
# each with the structure of the marginal distribution that it must reproduce, if any.
HELD = "held"
# The one key of the principal-component structure: the names of the height and the period.
PRINCIPAL = "principal"
_BIG = float("inf")


def default_structure(names: tuple[str, ...]) -> str | None:
    """Return the ready structure for these variables, or None if there is none."""
    kinds = sorted(
        "period" if name in PERIODS else "U10" if is_wind(name) else name for name in names
    )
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
    if needs != structure and not (needs == "hs-period" and structure in ("dnv", "pca")):
        raise ContourError(
            f"The {structure} structure does not suit the variables {', '.join(medians)}. Choose "
            "others with --columns (hs,tz or hs,tz,u10 or u10,hs), or write your own structure."
        )
    if (wind := next(filter(is_wind, medians), "U10")) != "U10":
        # A wind at any height has the same structure, under its own name.
        usual = {"U10" if name == wind else name: median for name, median in medians.items()}
        return json.loads(
            json.dumps(ready_structure(structure, usual, period_limits)).replace("U10", wind)
        )
    hs = medians["Hs"]
    period = next((name for name in medians if name in PERIODS), "")
    if structure == "pca":
        return {PRINCIPAL: ("Hs", period)}
    held: dict[str, Table | None] = {}
    if structure == "dnv":
        links = _dnv(hs, period)
    elif structure == "wind-hs":
        links = [_wind(medians["U10"]), _height_given_wind(hs, medians["U10"])]
        held = {"U10": None, "Hs": _table([_height(hs)], {})}
    else:
        links = [
            _height(hs),
            _period_given_height(period, medians[period], hs)
            if period_limits is None
            else _bounded_period(period, medians[period], hs, *period_limits),
        ]
        if "U10" in medians:
            links.append(_wind_given_height(medians["U10"], hs, period, medians[period]))
            held = {period: None, "U10": _table([_wind(medians["U10"])], {"U10": None})}
    return _table(links, held)


def _table(links: list[_Link], held: dict[str, Table | None]) -> Table:
    return {
        HELD: held,
        "variables": [section for section, _ in links],
        "coefficients": {
            name: dict(zip(("start", "min", "max"), values, strict=True))
            for _, coefficients in links
            for name, values in coefficients.items()
        },
    }


def _height(median: float) -> _Link:
    """The exponentiated Weibull of Haselsteiner et al. (2020), fitted to the tail."""
    section = {"name": "Hs", "distribution": "exponentiated_weibull", "fit": "tail"}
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


def _wind(median: float) -> _Link:
    """Burr's distribution: a Weibull whose tail grows by `heavy`, for sites with cyclones.

    An exponentiated Weibull can have such a tail only by giving up the calms.
    """
    section = {"name": "U10", "distribution": "burr12", "fit": "tail"}
    section |= {"c": "w2", "d": "1 / heavy", "scale": "w1 / heavy**(1 / w2)"}
    return section, {
        "w1": (median, 1e-4 * median, _BIG),
        "w2": (2.2, 0.8, 10),
        "heavy": (0.05, 1e-3, 1),
    }


def _wind_given_height(median: float, hs: float, period: str, usual: float) -> _Link:
    """A steep sea is being driven by the wind; a long one of that height may lie in a calm."""
    short = f"({usual:.3g} / {period})"
    section = {"name": "U10", "distribution": "weibull", "fit": "tail"}
    section |= {
        "scale": f"c1 + c2 * Hs**c3 * {short}**c4",
        "shape": f"d1 + d2 * Hs**d3 * {short}**d4",
    }
    return section, {
        "c1": (median / 4, 0.01 * median, _BIG),
        "c2": (median / hs**0.7, 0, _BIG),
        "c3": (0.7, 0.2, 1.5),
        "c4": (0.7, 0, 3),
        "d1": (2, 1, 20),
        "d2": (1 / hs**0.8, 0, _BIG),
        "d3": (0.8, 0.2, 2),
        "d4": (0.7, 0, 4),
    }


def _height_given_wind(hs: float, wind: float) -> _Link:
    """The median is swell plus a wind sea, and the spread about it narrows as the wind rises."""
    shape = "f1 + f2 * U10"
    section: Table = {"name": "Hs", "distribution": "exponentiated_weibull", "fit": "tail"}
    section |= {
        "scale": f"(e1 + e2 * U10**e3) / (-log(1 - 0.5**(1 / g)))**(1 / ({shape}))",
        "shape": shape,
        "exponent": "g",
    }
    return section, {
        "e1": (hs / 2, 0.01 * hs, _BIG),
        "e2": (hs / 2 / wind**1.5, 0, _BIG),
        "e3": (1.5, 0.5, 3),
        "f1": (1, 0.3, 10),
        "f2": (0.5 / wind, 0, 2.5 / wind),
        "g": (5, 0.5, 50),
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

"""The frequencies and headings of an RAO's table, in known units."""

import re
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError

_SECOND = r"s(ec(ond)?s?)?(?![a-z])"
_OVER = r"[ _-]*(/|per)[ _-]*"
_INVERSE = r" ?(\^|\*\*)? ?[({]?-1[)}]?"
_PER_SECOND = rf"(/|(?<![a-z])per)[ _-]*{_SECOND}|(?<![a-z]){_SECOND}{_INVERSE}"
_UNITS = {
    "rad/s": rf"(?<![a-z])(r(ad(ian)?s?)?({_OVER}|_)|rad(ian)?s?[ .*_-]+){_SECOND}"
    rf"|(?<![a-z])rad(ps|s{_INVERSE})",
    "Hz": rf"(?<![a-z])(hz|hertz|cps|c(yc(les?)?)?({_OVER}|[ .*_]+){_SECOND})",
    "s": rf"(?<![a-z]){_SECOND}",
    "deg": r"deg|°|º",
    "rad": r"(?<![a-z])rad(ian)?s?(?![a-z])",
}
_ANGULAR = r"(wave_?)?(omega|ω|w(?![a-z])|(angular|circular)[ _]?freq)"
_PERIOD = r"((wave|regular)[ _]?)?(period|t(?![a-z])|per(?![a-z]))"
_FREQUENCY = r"(wave[ _]?)?(freq|f(?![a-z]))"
_HEADING = r"((wave|rel(ative)?)[ _]?)?(head|hdg|dir|angle|beta|β|mu(?![a-z])|theta)"
_SIGNS = str.maketrans("⁻−–¹²³·⋅∙×\u00a0\u2009", "---123....  ")
# The digits of a unit, as in 1/s, rad s-1 and m/s^2.
_POWERS = (
    r"(?<![\d.,])1 ?(?=/)|(?:(?<![a-z])(?:rads|sec|s|m))(?: ?\^| ?\*\*)?[({]?-?[123](?![\d.,])"
)
_ASK = "Say so in its header, or with --rao-units (units= in Python)"


@dataclass(frozen=True)
class StatedUnits:
    """What the user says of a table whose headers do not."""

    frequency: str | None = None
    heading: str | None = None


def parse_units(text: str | None) -> StatedUnits:
    """Read a list such as 'Hz,deg'."""
    found: dict[str, str] = {}
    for word in [] if text is None else str(text).split(","):
        unit = next((key for key in _UNITS if key.lower() == word.strip().lower()), "")
        kind = "heading" if unit in ("deg", "rad") else "frequency"
        if not unit or kind in found:
            raise ContourError(
                "An RAO's units are one of rad/s, Hz and s, and one of deg and rad, as in "
                f"'Hz,deg'; got {text!r}."
            )
        found[kind] = unit
    return StatedUnits(**found)


def spell_plainly(header: str) -> str:
    """Return a header in lower case, with plain signs and with camel case as separate words."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower().translate(_SIGNS)


def number_of(header: str) -> str | None:
    """Return the one heading or frequency that a header holds, as 90, 90 deg and hdg_90 do."""
    text = re.sub(_POWERS, "", header.lower().translate(_SIGNS))
    found = re.fullmatch(r"(?:[^\d]*?[^\d.-])?(-?\d+(?:[.,]\d+)?)[^\d]*", text)
    return found[1] if found else None


def is_frequency(header: str) -> bool:
    """Whether a column is named as a frequency or a period."""
    named = re.match(f"{_ANGULAR}|{_PERIOD}|{_FREQUENCY}", header.lower())
    return bool(named) or header.lower().strip("[]() ") in ("hz", "rad/s")


def is_heading(header: str) -> bool:
    return bool(re.match(_HEADING, header.lower()))


def _unit_of(header: str, units: tuple[str, ...], stated: str | None, source: str) -> str | None:
    own = next((unit for unit in units if re.search(_UNITS[unit], spell_plainly(header))), None)
    if own and stated and own != stated:
        raise ContourError(
            f"{source} says that {header[:40]!r} is in {own}, not {stated}. Drop one."
        )
    return own or stated


def _frequency_unit(header: str, stated: str | None, source: str) -> str | None:
    """Return the unit that the header and the user give; None if that leaves any doubt."""
    text = spell_plainly(header)
    period = re.match(_PERIOD, text) is not None
    angular = re.match(_ANGULAR, text) is not None
    inverse = re.search(_PER_SECOND, text) is not None
    rate = not period and (angular or inverse or re.search(f"^{_FREQUENCY}|freq|omega", text))
    units = ("rad/s", "Hz") if rate or inverse else ("rad/s", "Hz", "s")
    unit = _unit_of(header, units, stated, source)
    if (rate and unit == "s") or (period and (inverse or unit not in ("s", None))):
        raise ContourError(
            f"{source} names {header[:40]!r} as a {'period' if period else 'frequency'}, which "
            f"cannot be in {unit or '1/s'}. Correct the header, or --rao-units (units= in Python)."
        )
    # A name implies its unit only where the header gives no other, such as rpm or deg/s.
    rest = re.sub(rf"{_ANGULAR}[a-z]*|{_PERIOD}s?", "", text, count=1)
    rest = re.sub(rf"[a-z]+ ?/ ?m(?![a-z])|{_PER_SECOND}|waves?|freq[a-z]*", "", rest)
    if unit or re.search(r"[a-z]{2}|[(\[] *[a-z-]|[/*]", rest):
        return unit
    return "rad/s" if angular else "s" if period else None


def to_angular(values: Floats, header: str, stated: StatedUnits, source: str) -> Floats:
    """Return frequencies or periods as rad/s."""
    if re.search(r"encount|^(omega|ω|w|f|t)_?e(nc)?\b", header.lower()):
        raise ContourError(f"{source} is by encounter frequency. Give it by wave frequency.")
    if (unit := _frequency_unit(header, stated.frequency, source)) is None:
        raise ContourError(
            f"{source} does not say whether {header[:40]!r}, from {values.min():g} to "
            f"{values.max():g}, is in Hz or rad/s, or is a period in s. Which is it? {_ASK}."
        )
    if values.min() < 0 or (unit == "s" and values.min() == 0):
        raise ContourError(f"{source} has {values.min():g} in {header[:40]!r}. Remove that row.")
    return 2 * np.pi / values if unit == "s" else values * (2 * np.pi if unit == "Hz" else 1)


def to_degrees(values: Floats, header: str, stated: StatedUnits, source: str) -> Floats:
    """Return headings as degrees; beyond 2π they can be nothing else."""
    unit, largest = _unit_of(header, ("deg", "rad"), stated.heading, source), np.abs(values).max()
    if unit is None and 0 < largest < 6.3:
        raise ContourError(
            f"{source} does not say whether its headings, up to {largest:g}, are in degrees or "
            f"radians. Which is it? {_ASK}: deg or rad."
        )
    degrees = np.degrees(values) if unit == "rad" else values
    if np.abs(degrees).max() > 361:
        raise ContourError(
            f"{source} has a heading of {largest:g} {unit or 'deg'}, which is over a full turn. "
            "Check its columns and their unit."
        )
    return degrees


def to_numbers(cells: list[str], what: str, source: str) -> Floats:
    """Read cells that must all be finite numbers."""
    values = np.array([number_in(cell) for cell in cells])
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ContourError(
            f"{source} has {cells[bad[0]][:40]!r} in {what}, where a number is needed. Correct it."
        )
    return values


def number_in(cell: str) -> float:
    """Return a cell's number, which may have a decimal comma or Fortran's exponent; else NaN."""
    try:
        return float(cell.replace(",", ".").replace("D", "E"))
    except ValueError:
        return np.nan

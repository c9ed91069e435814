"""A linear response: its amplitude operator in a JONSWAP sea, with Rayleigh peaks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.design.responses.function import (
    BoundResponse,
    Fixed,
    LargestPeak,
    Variables,
    Waves,
    find_waves,
)
from voronoicontour.design.wave_periods import DNV_GAMMAS, check_gamma, jonswap
from voronoicontour.errors import ContourError, counted, warn
from voronoicontour.records.steepness import GRAVITY
from voronoicontour.summary import Summary

# The moments are tabulated on these, and interpolated to about a part in 2,000.
_PERIODS = np.geomspace(0.3, 100, 700)
_GAMMAS = np.geomspace(*DNV_GAMMAS, 13)
_HEADING_STEP, _LOG_FREQUENCY_STEP = 2.5, 0.004
# Amplitudes are not interpolated between headings further apart than this.
_WIDEST_GAP = 45.0
_MOST_MISSED = 0.05
# What rounding leaves of a zero amplitude: a share of the table's largest, and in any table.
_RELATIVE_ZERO, _ZERO = 1e-6, 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Rao:
    """A response amplitude operator, and the sea in which it is used. `load_rao` makes one.

    Attributes
    ----------
    frequencies : ndarray, shape (F,)
        Of the waves, ascending, in rad/s.
    headings : ndarray, shape (H,), or None
        Ascending, in degrees; 180 is a head sea. None if the table names no heading.
    amplitudes : ndarray, shape (F, H)
        The response to a wave of 1 m amplitude.
    unit, source : str
        Of the response, and of the table.
    speed : float
        Forward speed in m/s, which sets how many peaks a state has.
    heading, gamma, spreading : float or None
        As in `load_rao`.
    """

    frequencies: Floats
    headings: Floats | None
    amplitudes: Floats
    unit: str = ""
    source: str = ""
    speed: float = 0.0
    heading: float | None = None
    gamma: float | None = None
    spreading: float | None = None

    def __post_init__(self) -> None:
        check_gamma(self.gamma)
        heading, power = self.heading, self.spreading
        if heading is not None and not (isinstance(heading, Real) and abs(heading) <= 360):
            raise ContourError(f"The heading must be one angle within ±360°; got {heading!r}.")
        if power is not None and not (isinstance(power, Real) and 0 < float(power) <= 200):
            raise ContourError(
                f"The spreading is the power n of cosⁿ, above 0 and up to 200; got {power!r}. "
                "Leave it out for a long-crested sea."
            )

    def __repr__(self) -> str:
        low, high = self.frequencies[[0, -1]]
        return f"<Rao {self.source}: {low:.3g} to {high:.3g} rad/s, heading {self.heading}>"

    def _repr_html_(self) -> str:
        low, high = self.frequencies[[0, -1]]
        rows = [
            ("Frequencies", f"{len(self.frequencies):,}, from {low:.3g} to {high:.3g} rad/s"),
            ("Headings", "none named" if self.headings is None else f"{len(self.headings):,}"),
            ("Largest amplitude", f"{self.amplitudes.max():.4g} {self.unit}".strip()),
        ]
        rows += [] if self.heading is None else [("Chosen heading", f"{self.heading:g}°")]
        return Summary(f"RAO {self.source}".strip(), rows).html()

    def bind_to(self, variables: Variables) -> BoundResponse:
        """Return the response in states of these variables."""
        from scipy.ndimage import map_coordinates

        waves = find_waves(variables, self.gamma, "An RAO")
        heading = self._heading_in(waves)
        headings = np.arange(0, 360.1, _HEADING_STEP) if waves.has_direction else np.r_[heading]
        gammas = _GAMMAS if self.gamma is None else np.r_[self.gamma]
        tables = _moments(self, gammas, headings)

        def at(states: Floats) -> LargestPeak:
            hs, tp, gamma = waves.spectra(states)
            places = np.zeros((3, len(states)))
            places[0] = np.interp(np.log(gamma), np.log(gammas), np.arange(len(gammas)))
            places[1] = np.interp(np.log(tp), np.log(_PERIODS), np.arange(len(_PERIODS)))
            if waves.has_direction:
                # Bearings run clockwise, and an RAO's headings anticlockwise from a following sea.
                places[2] = (180 + heading - waves.bearings(states)) % 360 / _HEADING_STEP
            m0, m2 = (map_coordinates(each, places, order=1, mode="nearest") for each in tables)
            rates = np.sqrt((m2 + 1e-300) / (m0 + 1e-300)) / (2 * np.pi)
            return LargestPeak(hs * np.sqrt(2 * m0), 2.0, np.maximum(waves.seconds * rates, 1))

        def check(states: Floats) -> None:
            _warn_of_missed_energy(self, *waves.spectra(states))

        method = self._describe(waves, heading)
        bound = BoundResponse(at, True, "most probable maximum", self.unit, method, check)
        if 4 * np.sqrt(tables[0].max()) > max(_RELATIVE_ZERO * self.amplitudes.max(), _ZERO):
            return bound
        return replace(
            bound, at=lambda x: Fixed(np.zeros(len(x))), random=False, check=None, vanishes=True
        )

    def _heading_in(self, waves: Waves) -> float:
        if self.headings is None:
            if waves.has_direction or self.spreading:
                raise ContourError(
                    f"{self.source} names no headings, which spreading or a wave direction needs. "
                    "Give a table by heading."
                )
            if self.heading is not None:
                warn(
                    "assumed",
                    f"{self.source} names no heading, and is taken to be for {self.heading:g}°.",
                )
        elif self.heading is None:
            if len(self.headings) == 1 and not waves.has_direction:
                return float(self.headings[0])
            whose = (
                "vessel's heading"
                if waves.has_direction
                else "wave heading, in the file's own convention,"
            )
            raise ContourError(
                f"{self.source} has {counted(len(self.headings), 'heading')}. Give the {whose} in "
                "degrees: --heading, or load_rao(..., heading=)."
            )
        return float(self.heading or 0)

    def _describe(self, waves: Waves, heading: float) -> str:
        crests = f"cos^{self.spreading:g} spreading" if self.spreading else "long-crested"
        parts = [f"Rayleigh peaks (single amplitude); {crests}", waves.describe()]
        if waves.has_direction:
            parts.append(f"the bow points to {heading:g}°, and 180° in the table is a head sea")
        elif self.headings is not None:
            parts.append(f"waves at the table's heading of {heading:g}°")
        parts += [f"forward speed {self.speed:g} m/s"] * bool(self.speed)
        return "; ".join(parts + ["in the unit of the table's amplitudes × m"] * (not self.unit))


def _energy_below(ratios: Floats, gamma: float) -> Floats:
    """Return the integral of `jonswap` up to each ω / ωp."""
    logs = np.linspace(-1.5, 5, 6501)
    density = jonswap(np.exp(logs), gamma)
    return np.interp(np.log(ratios), logs, (density.cumsum() - density / 2) * (logs[1] - logs[0]))


def _moments(rao: Rao, gammas: Floats, headings: Floats) -> Floats:
    """Return the response's m0 and m2 for an Hs of 1 m, shape (2, gammas, periods, headings)."""
    own = rao.frequencies
    low = max(own[0], 0.2 * 2 * np.pi / _PERIODS[-1])
    # The table's own frequencies are among the edges, so that no narrow resonance is stepped over.
    edges = np.union1d(np.exp(np.arange(np.log(low), np.log(own[-1]), _LOG_FREQUENCY_STEP)), own)
    edges = edges[edges >= low]
    edges = np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
    omega, widths = (edges[1:] + edges[:-1]) / 2, np.diff(np.log(edges))
    fine = np.array([np.interp(omega, own, column) for column in rao.amplitudes.T]).T
    offsets, shares = np.zeros(1), np.ones(1)
    if rao.spreading:
        offsets = np.arange(-90 + _HEADING_STEP / 2, 90, _HEADING_STEP)
        shares = np.cos(np.radians(offsets)) ** rao.spreading
    squares = np.zeros((2, len(omega), len(headings)))
    for offset, share in zip(offsets, shares / shares.sum(), strict=True):
        power = share * _at_headings(rao, fine, headings + offset) ** 2
        along = rao.speed * np.cos(np.radians(headings + offset))
        encounter = omega[:, None] - omega[:, None] ** 2 * along / GRAVITY
        squares += power, power * encounter**2
    ratios = np.outer(_PERIODS / (2 * np.pi), omega)
    moments = [
        jonswap(ratios, gamma) * widths @ squares / (16 * _energy_below(np.r_[np.inf], gamma))
        for gamma in gammas
    ]
    return np.stack(moments, axis=1)


def _at_headings(rao: Rao, amplitudes: Floats, wanted: Floats) -> Floats:
    """Interpolate the columns round the circle; a table of one side is mirrored to the other."""
    if rao.headings is None:
        return amplitudes
    angles, columns = rao.headings, np.arange(len(rao.headings))
    sides = np.sin(np.radians(angles))
    if sides.min() > -1e-9 or sides.max() < 1e-9:
        angles, columns = np.r_[angles, -angles], np.r_[columns, columns]
    angles, first = np.unique(angles.round(6) % 360, return_index=True)
    angles, columns = np.r_[angles - 360, angles, angles + 360], np.tile(columns[first], 3)
    wanted = wanted % 360
    right = np.searchsorted(angles, wanted)
    before, after = wanted - angles[right - 1], angles[right] - wanted
    # Headings that were given in radians are rounded.
    if (far := (before + after > _WIDEST_GAP + 0.5) & (np.minimum(before, after) > 0.5)).any():
        known = ", ".join(f"{angle:.4g}" for angle in rao.headings[:40])
        raise ContourError(
            f"{rao.source} has no amplitudes near the heading {wanted[far][0]:g}°: it has {known}. "
            f"Choose one of those, or give a table with steps of at most {_WIDEST_GAP:g}°, which "
            "spreading and a wave direction need all round."
        )
    share = before / (before + after)
    return amplitudes[:, columns[right - 1]] * (1 - share) + amplitudes[:, columns[right]] * share


def _warn_of_missed_energy(rao: Rao, hs: Floats, tp: Floats, gammas: Floats) -> None:
    low, high = np.maximum(rao.frequencies[[0, -1]], 1e-9)
    ends = [
        _energy_below(np.r_[low, high, np.inf] * period / (2 * np.pi), gamma)
        for period, gamma in zip(tp, gammas, strict=True)
    ]
    missed = np.array([1 - (upper - lower) / whole for lower, upper, whole in ends])
    if missed[worst := int(missed.argmax())] > _MOST_MISSED:
        warn(
            "response",
            f"{rao.source} covers {low:.3g} to {high:.3g} rad/s, which misses "
            f"{100 * missed[worst]:.0f} % of the energy of a design sea (Hs = {hs[worst]:.3g} m, "
            f"Tp = {tp[worst]:.3g} s). The response is taken as zero there, so it may be too low. "
            "Extend the table, and check the unit of its frequencies.",
        )

"""The three outcomes of a check, and the words that its sentences share."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import describe_state
from voronoicontour.errors import Caution

Outcome = Literal["pass", "inconclusive", "fail"]
CONSISTENT = "consistent with its fit"
OWN_RECORD = "It was built from this record, so this is not an independent test."


@dataclass(frozen=True)
class Verdict:
    """An outcome, its reason, and what qualifies it.

    Attributes
    ----------
    own_fit : bool
        Inconclusive only because the contour was compared with the fit that built it.
    doubtful : bool
        Inconclusive with evidence against the contour, which no other evidence can outweigh.
    before_fault : str or None
        Where a contour fails on a small fault of geometry alone, the `label` it would have had.
    """

    outcome: Outcome
    reason: str
    cautions: tuple[Caution, ...] = ()
    own_fit: bool = False
    doubtful: bool = False
    before_fault: str | None = None

    @property
    def passed(self) -> bool:
        return self.outcome != "fail"

    @property
    def label(self) -> str:
        """The outcome in a word or a few."""
        return CONSISTENT if self.own_fit else self.outcome

    @property
    def text(self) -> str:
        return " ".join((self.reason, *self.cautions))


def describe_ratio(ratio: float) -> str:
    """Return a ratio such as '2.76 times' or '3,570 times'."""
    return f"{float(f'{ratio:.3g}'):,.0f} times" if ratio >= 100 else f"{ratio:.3g} times"


def without_round_off(contour: Contour, states: Floats) -> Floats:
    """Return states with zero in place of what is a millionth of the contour's range or less."""
    return np.where(np.abs(states) <= 1e-6 * np.ptp(contour.bounds, axis=0), 0.0, states)


def locate(contour: Contour, state: Floats) -> str:
    """Return a sea state such as 'Hs = 8 m, Tz = 11 s'."""
    return describe_state(contour.names, contour.units, without_round_off(contour, state))


def capitalise(text: str) -> str:
    """Return text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]

"""`Validity` and `Accuracy`: how a contour was corrected, and its numerical error."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """Whether the contour's supporting half-spaces hold at most its probability.

    Attributes
    ----------
    valid : bool or None
        None where the method gives no such guarantee; `assess` measures any contour.
    proper : bool or None
        Whether every plane touches the simple cell, to within the error of C(u).
    correction : {"none", "project", "minimal"}
        The correction that changed the contour.
    directions, detached : int
        Planes used, and how many of them miss the simple cell.
    largest_gap : float
        As a share of the cell's width in the same direction.
    cause : {"noise", "distribution"} or None
        Why planes are detached: by no more than their error, or by more.
    growth : float or None
        The share of volume that the correction added.
    worst : float or None
        The largest probability beyond the contour in fresh directions, over the target.
    loops : int
        Loops in a direct-sampling polygon.
    """

    valid: bool | None = None
    proper: bool | None = None
    correction: str = "none"
    directions: int = 0
    detached: int = 0
    largest_gap: float = 0.0
    cause: str | None = None
    growth: float | None = None
    worst: float | None = None
    loops: int = 0


@dataclass(frozen=True)
class Accuracy:
    """A contour's numerical error; the uncertainty of a fitted model is not in it.

    Attributes
    ----------
    probability : float or None
        Largest error in the probability beyond a plane (for highest density, outside the
        contour), as a share of that probability.
    position : float or None
        Largest error in a plane's position, as a share of the width in its direction.
    slack : float or None
        How far the flat facets stand outside the exact contour, as a share of the width.
    statistical : bool
        Whether the first two are standard errors, not estimated bounds.
    """

    probability: float | None = None
    position: float | None = None
    slack: float | None = None
    statistical: bool = False

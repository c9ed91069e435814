"""`Validity` and `Accuracy`: how a contour was corrected, and its numerical error."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """Whether a contour meets its exceedance probability, and how it was corrected.

    A Voronoi contour is bounded by planes (lines in 2-D), each placed where it is exceeded with the
    target probability. The region inside them all is the Voronoi cell.

    Attributes
    ----------
    valid : bool or None
        Whether no tangent plane is exceeded with more than the target probability, to within the
        error. None where the method gives no such guarantee; `assess` measures any contour.
    proper : bool or None
        Whether every plane touches the uncorrected cell, to within the error of its position.
    correction : {"none", "project", "minimal"}
        The correction that changed the contour.
    directions, detached : int
        The number of planes, and how many of them do not touch the uncorrected cell.
    largest_gap : float
        The largest distance from that cell to a plane, as a share of its width in that direction.
    cause : {"noise", "distribution"} or None
        Why there are gaps: the error in the planes' positions, or the distribution's own shape.
    growth : float or None
        The share of volume that the correction added.
    worst : float or None
        The largest exceedance probability in directions that were not used to build the contour,
        divided by the target.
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
        Whether `probability` and `position` are standard errors, and not estimated bounds.
    """

    probability: float | None = None
    position: float | None = None
    slack: float | None = None
    statistical: bool = False

"""The data that a contour holds. `Contour` adds the methods that users call."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, Ints, read_only, row_dots
from voronoicontour.contours.metadata import Metadata, to_json
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.cells.logarithms import ContourRegion, LogPolytope
from voronoicontour.geometry.cells.polytope import Region
from voronoicontour.geometry.directions import axis_directions, check_directions
from voronoicontour.json_types import JsonObject
from voronoicontour.naming import by_name


@dataclass(frozen=True, eq=False, repr=False)
class ContourData:
    """A region with its variables, probability and metadata; `Contour` documents each."""

    _region: ContourRegion
    names: tuple[str, ...]
    units: tuple[str, ...]
    probability: float | None
    state_hours: float | None
    method: str
    validity: Validity = field(default_factory=Validity)
    error: Accuracy = field(default_factory=Accuracy)
    cell: Cell | None = None
    notes: tuple[str, ...] = ()
    _metadata: Metadata = field(default_factory=Metadata)

    @property
    def vertices(self) -> Floats:
        """The vertices, shape (k, n), with columns in the order of `names`."""
        return self._region.vertices

    @property
    def facets(self) -> Ints:
        """The rows of `vertices` that make each edge, triangle or simplex, shape (f, n)."""
        return self._region.facets

    @property
    def volume(self) -> float | None:
        """The area in 2-D, else the volume; None where it is too costly to integrate."""
        return self._region.volume

    @property
    def provenance(self) -> JsonObject:
        """The source, options, seed and version that the contour was built with."""
        return to_json(self._metadata)

    @property
    def bounds(self) -> Floats:
        """Each variable's least value (row 0) and largest value (row 1), shape (2, n).

        For a Voronoi contour, row 1 holds the marginal return values. They do not occur together:
        `design_conditions` gives each with its associated values.
        """
        upper, lower = np.split(self.support(axis_directions(len(self.names))), 2)
        ends = np.array([0.0 - lower, upper])
        return read_only(np.where(np.abs(ends) < 1e-11 * (upper + lower), 0, ends))

    def support(self, directions: ArrayLike) -> Floats:
        """Return the largest value of u·x on the contour, for each direction u.

        Parameters
        ----------
        directions : array_like, shape (M, n)
            The vectors u, which are used as given and not scaled to unit length.

        Returns
        -------
        ndarray, shape (M,)
            The largest u·x for each.
        """
        normals = check_directions(by_name(directions, self.names), len(self.names))
        return row_dots(normals, self._region.furthest(normals))


C = TypeVar("C", bound=ContourData)
Fields = ParamSpec("Fields")


def region(contour: ContourData) -> ContourRegion:
    """Return a contour's geometry."""
    return contour._region


def plain_region(contour: ContourData) -> Region:
    """Return the geometry of a contour that is known not to be a `LogPolytope`."""
    assert not isinstance(contour._region, LogPolytope)
    return contour._region


def metadata(contour: ContourData) -> Metadata:
    """Return what a contour is besides its geometry."""
    return contour._metadata


def with_notes(contour: C, *notes: str) -> C:
    """Return the contour with further notes."""
    return replace(contour, notes=(*contour.notes, *notes))


def _setter(_: Callable[Fields, Metadata]) -> Callable[Concatenate[C, Fields], C]:
    """Give `with_metadata` the arguments of `Metadata`, so that mypy checks each call."""

    def with_metadata(contour: C, /, *_: Fields.args, **changes: Fields.kwargs) -> C:
        old = contour._metadata
        nulls = {name: None for name, value in changes.items() if value is None}
        new = replace(old, other=old.other | nulls, **changes)  # type: ignore[arg-type]
        return replace(contour, _metadata=new)

    return with_metadata


with_metadata = _setter(Metadata)

"""The contour in the continuous limit, and whether a proper one exists (Hafver section 5)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, Ints, as_count, blocks, read_only, unit
from voronoicontour.contours.construction.planes import Planes, even_with_axes
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sources import model_labels, warn_if_unconverged
from voronoicontour.geometry.directions import check_directions
from voronoicontour.geometry.whitening import whitening
from voronoicontour.models.base import Model
from voronoicontour.models.probability import check_probability
from voronoicontour.models.sources import check_model
from voronoicontour.summary import Summary, range_rows

_MOST_DIRECTIONS = 10_000
# Angle of the second differences, in whitened variables.
_STEP = 0.08


@dataclass(frozen=True, eq=False, repr=False)
class AnalyticContour:
    """The design point of each direction, and two tests of whether a contour touches every plane.

    Attributes
    ----------
    directions : ndarray, shape (M, n)
        Unit vectors u.
    offsets : ndarray, shape (M,)
        C(u), the value that u·X exceeds with the probability.
    points : ndarray, shape (M, n)
        b(u) = C(u)·u + the gradient of C on the sphere (theorem 5.4).
    kappa : ndarray, shape (M,)
        The least C(u') - u'·b(u) over the directions u' (theorem 5.7); negative where b(u) lies
        beyond another direction's plane.
    eigenvalues : ndarray, shape (M, n - 1)
        Of Hess C + g·C, ascending (corollary 5.8): the contour's radii of curvature at b(u).
    failing : ndarray of bool, shape (M,)
        Where kappa or an eigenvalue is negative by more than its numerical error.
    names, units : tuple of str
        Of the model's variables.
    """

    directions: Floats
    offsets: Floats
    points: Floats
    kappa: Floats
    eigenvalues: Floats
    failing: Bools
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    @property
    def exists(self) -> bool:
        """Whether a proper contour exists, as far as these directions show."""
        return not self.failing.any()

    def __repr__(self) -> str:
        count, total = int(self.failing.sum()), len(self.failing)
        found = f"{count} of {total} directions fail" if count else f"all {total} directions pass"
        return (
            f"<AnalyticContour: {'a' if self.exists else 'no'} proper contour exists (one that "
            f"touches every plane); {found}>"
        )

    def _repr_html_(self) -> str:
        rows = [
            ("Failing directions", f"{self.failing.sum():,} of {len(self.failing):,}"),
            ("Least kappa", f"{self.kappa.min():.3g}"),
            ("Least eigenvalue", f"{self.eigenvalues.min():.3g}"),
            *range_rows(self.names, self.units, self.points),
        ]
        title = f"Analytic contour: {'a' if self.exists else 'no'} proper contour exists"
        return Summary(title, rows).html()


def analytic_contour(
    model: Model, probability: float, *, directions: int | ArrayLike | None = None
) -> AnalyticContour:
    """Return each direction's design point, and test whether a proper contour exists.

    A contour is proper if it touches the plane u·x = C(u) of every direction u, where C(u) is the
    value that u·X exceeds with the probability. The gradient of C is the mean of the states on that
    plane, E[X | u·X = C(u)], which the quadrature gives directly. The Hessian is found by second
    differences.

    Parameters
    ----------
    model : model
        The joint distribution of the sea states.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    directions : int or array_like of shape (M, n), optional
        A number of directions, evenly spread in standardised variables (by default 360 in 2-D, else
        300), or the directions themselves.

    Returns
    -------
    AnalyticContour
        The design points, and `exists`, the result of the test.
    """
    probability = check_probability(probability)
    model = check_model(model, "The analytic contour")
    quadrature, labels = Quadrature(model), model_labels(model)
    frame = whitening(quadrature.outline(probability))
    dimension = quadrature.dimension
    if directions is None or np.isscalar(directions):
        count = (360 if dimension == 2 else 300) if directions is None else directions
        count = as_count(count, "number of directions", 2 * dimension, _MOST_DIRECTIONS)
        white = even_with_axes(frame, count)
    else:
        white = frame.whiten_normals(check_directions(directions, dimension))
        as_count(len(white), "number of directions", 1, _MOST_DIRECTIONS)
    planes = Planes(quadrature, probability, frame)
    estimate = planes.estimate_at(white)
    warn_if_unconverged(quadrature, estimate.relative_errors)
    assert estimate.points is not None
    lengths = np.linalg.norm(white @ frame.matrix, axis=1)

    kappa, crossed = np.empty(len(white)), np.empty(len(white), dtype=bool)
    rivals = np.empty(len(white), dtype=int)
    for block in blocks(len(white), len(white)):
        margins = estimate.offsets - estimate.points[block] @ white.T
        kappa[block] = np.minimum((margins / lengths).min(axis=1), 0)
        # A design point is a derivative, and so less sure along its plane than the plane is.
        turned = np.sqrt(np.maximum(2 - 2 * white[block] @ white.T, 0))
        error = (estimate.errors + estimate.errors[block, None]) * (1 + turned / _STEP)
        crossed[block] = (margins < -error).any(axis=1)
        rivals[block] = (margins + error).argmin(axis=1)
    if (rows := np.flatnonzero(crossed)).size:
        crossed[rows] = _confirm_nonconvex(planes, white, estimate, rows, rivals[rows])

    hessians, concave = _curvature(planes, white, estimate.offsets, estimate.errors)
    normals, offsets = frame.restore_planes(white, estimate.offsets)
    # C is homogeneous, so its Hessian moves between coordinates as any function's does.
    to_white = _tangents(normals) @ np.linalg.inv(frame.matrix)
    eigenvalues = np.linalg.eigvalsh(to_white @ hessians @ to_white.transpose(0, 2, 1))
    return AnalyticContour(
        read_only(normals),
        read_only(offsets),
        read_only(frame.restore(estimate.points)),
        read_only(kappa),
        read_only(eigenvalues * lengths[:, None]),
        read_only(crossed | concave, bool),
        labels.names,
        labels.units,
    )


def _confirm_nonconvex(
    planes: Planes, white: Floats, estimate: Estimate, rows: Ints, rivals: Ints
) -> Bools:
    """Confirm by C alone that b(u) lies beyond a rival's plane: C is then not convex towards it."""
    found = np.zeros(len(rows), dtype=bool)
    for share in (0.4, 0.12, 0.03):
        weights = np.array([1 - share, share])
        pairs = np.column_stack([rows, rivals])
        between = planes.estimate_at(weights @ white[pairs])
        chord = (estimate.offsets + estimate.errors)[pairs] @ weights
        found |= between.offsets - between.errors > chord
    return found


def _tangents(directions: Floats) -> Floats:
    """Return n - 1 orthonormal vectors at right angles to each direction."""
    return np.linalg.svd(directions[:, None])[2][:, 1:]


def _curvature(
    planes: Planes, white: Floats, offsets: Floats, errors: Floats
) -> tuple[Floats, Bools]:
    """Return the Hessians of C, shape (M, n, n), and where one is surely not semi-definite."""

    def second_difference(along: Floats) -> tuple[Floats, Floats]:
        ahead, behind = (planes.estimate_at(white + sign * _STEP * along) for sign in (1, -1))
        value = (ahead.offsets + behind.offsets - 2 * offsets) / _STEP**2
        return value, (ahead.errors + behind.errors + 2 * errors) / _STEP**2

    tangents = _tangents(white)
    size = tangents.shape[1]
    local = np.empty((len(white), size, size))
    for i in range(size):
        local[:, i, i], error = second_difference(tangents[:, i])
    for i, j in combinations(range(size), 2):
        diagonal = second_difference(unit(tangents[:, i] + tangents[:, j]))[0]
        local[:, i, j] = local[:, j, i] = diagonal - (local[:, i, i] + local[:, j, j]) / 2
    values, vectors = np.linalg.eigh(local)
    axes = vectors.transpose(0, 2, 1) @ tangents
    if size > 1:
        # Beside a flat side the mixed terms are rough, and can fake a negative eigenvalue. A
        # second difference of a convex function is never negative, so measure along its axis.
        for i in range(size - 1, -1, -1):
            if i == 0 or (values[:, i] < 0).any():
                values[:, i], error = second_difference(axes[:, i])
    return np.einsum("mi,mij,mik->mjk", values, axes, axes), values[:, 0] < -error

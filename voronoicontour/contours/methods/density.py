"""Level lines of the joint density: the highest-density and the isodensity contour."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour, new_contour
from voronoicontour.contours.metadata import Options
from voronoicontour.contours.methods.iform import iform_contour
from voronoicontour.contours.quality import Accuracy
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.model.ray_segments import find_segments
from voronoicontour.estimators.model.rays import chi_radius
from voronoicontour.estimators.sources import model_labels
from voronoicontour.geometry.containment import quick_test
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.meshes.level_sets import level_surface
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.base import Density, Model, Part, physical, smooth_parts
from voronoicontour.models.gridded import grid_density, grid_nodes
from voronoicontour.models.probability import check_probability
from voronoicontour.models.sources import check_model

_NODES = {2: 260, 3: 64}
# The least eigenvalue of the correlation below which a square grid is too coarse.
_LEAST_EIGENVALUE = {2: 0.02, 3: 0.1}


def highest_density_contour(model: Model, probability: float) -> Contour:
    """Return the smallest region whose outside has the given total probability."""
    model, probability = _check(model, probability, "A highest-density contour")
    # The level is a percentile of the density at a random state.
    rarity = Quadrature(model, tolerance=0.02, view=lambda x: -_log_density(model, x))
    level = -rarity.percentiles(np.ones((1, 1)), probability).offsets[0]
    grid = _Grid(model, float(chi_radius(1e-4 * probability, len(model.names))))
    quadrature = Quadrature(model)
    table = quadrature.table(3 if probability < 0.02 else 4, probability)
    slope = 1.0
    tried: list[tuple[float, float]] = []
    # What counts is the mass outside the polygon, with its chords and its holes filled.
    for _ in range(8):
        surface, notes = grid.surface(level)
        inside = quick_test(surface.vertices, surface.facets)
        outside = find_segments(table, lambda x: ~inside(x)).probability  # noqa: B023
        miss = float(np.log(max(outside, 1e-6 * probability) / probability))
        if abs(miss) < 0.002:
            break
        if tried and miss != tried[-1][1]:
            slope = float(np.clip((miss - tried[-1][1]) / (level - tried[-1][0]), 0.2, 5))
        tried.append((level, miss))
        level -= np.clip(miss / slope, -2, 2)
    coarser = find_segments(quadrature.table(2, probability), lambda x: ~inside(x)).probability
    error = abs(np.expm1(miss)) + abs(coarser - outside) / probability
    if abs(miss) > 0.01:
        warn(
            "unconverged",
            f"The probability outside this highest-density contour is {outside / probability:.3g} "
            "times the target: the density is flat, or has a ridge or a slanted edge too fine for "
            "the grid. The ISORM contour has the same meaning and needs no grid.",
        )
    labels, accuracy = model_labels(model), Accuracy(max(error, 1e-3))
    contour = new_contour(surface, labels, probability, "highest-density", Options(), notes=notes)
    return replace(contour, error=accuracy)


def isodensity_contour(model: Model, probability: float) -> Contour:
    """Return the line or surface of constant density that just encloses the IFORM contour."""
    model, probability = _check(model, probability, "An isodensity contour")
    level = _log_density(model, iform_contour(model, probability).vertices).min()
    surface, notes = _Grid(model, 2 - special.ndtri(probability)).surface(level)
    sphere = even_directions(len(model.names), 500)
    within = physical(model, -0.97 * special.ndtri(probability) * sphere)
    if not surface.contains(within[_log_density(model, within) > level]).all():
        warn(
            "ridge",
            "This isodensity contour leaves out states of higher density: the model has a ridge or "
            "a slanted edge too fine for the grid. Use IFORM or the Voronoi contour.",
        )
    labels = model_labels(model)
    return new_contour(surface, labels, probability, "isodensity", Options(), notes=notes)


def _check(model: Model, probability: float, what: str) -> tuple[Model, float]:
    model = check_model(model, what, "pdf")
    if len(model.names) not in _NODES:
        raise ContourError(
            f"{what} is drawn in 2-D and 3-D, not {len(model.names)}-D. Use ISORM or Voronoi."
        )
    return model, check_probability(probability)


def _log_density(model: Model | Density, states: Floats) -> Floats:
    return _bounded_log(np.asarray(model.pdf(states), dtype=float))


def _bounded_log(density: Floats) -> Floats:
    if np.isnan(density).any():
        raise ContourError("The model's pdf gave NaN. It must be 0 where a state is impossible.")
    return np.log(np.clip(density, 1e-300, 1e300))


class _Sheared:
    """A model in the grid's coordinates, which follow the region where it is a thin diagonal.

    Otherwise they stay the variables themselves, whose limits then lie along grid lines.
    """

    def __init__(self, model: Model) -> None:
        self.names, self._model = model.names, model
        sphere = 3 * even_directions(len(self.names), 200)
        cloud = np.vstack([transform(sphere) for _, transform in smooth_parts(model)])
        thin = np.linalg.eigvalsh(np.corrcoef(cloud.T))[0] < _LEAST_EIGENVALUE[len(self.names)]
        factor = np.linalg.cholesky(np.cov(cloud.T)) if thin else np.eye(len(self.names))
        self.matrix = factor / np.diag(factor)

    def pdf(self, x: Floats) -> Floats:
        return self._model.pdf(x @ self.matrix.T)

    def _smooth_parts(self) -> list[Part]:
        inverse = np.linalg.inv(self.matrix).T
        return [(w, partial(lambda f, z: f(z) @ inverse, f)) for w, f in smooth_parts(self._model)]


class _Grid:
    """The density on a grid that grows until it holds the whole region."""

    def __init__(self, model: Model, radius: float) -> None:
        self.model = _Sheared(model)
        self._fill(radius)

    def _fill(self, radius: float) -> None:
        self.radius, self.nodes = radius, []
        for nodes in grid_nodes(self.model, radius, _NODES[len(self.model.names)]):
            # Keep nodes apart, and add one just past each end: beyond a variable's limit the
            # density is zero, which closes the region even where it is infinite at that limit.
            gap = 1e-5 * np.ptp(nodes)
            apart = np.diff((nodes - nodes[0]) // gap, prepend=-1) > 0
            self.nodes.append(np.r_[nodes[0] - 10 * gap, nodes[apart], nodes[-1] + 10 * gap])
        self.heights = _bounded_log(grid_density(self.model, self.nodes))

    def surface(self, level: float) -> tuple[Surface, tuple[str, ...]]:
        while max(self.heights.take([0, -1], a).max() for a in range(len(self.nodes))) > level:
            if self.radius > 14:
                raise ContourError(
                    "The region of this density level has no end: it runs on along an edge where "
                    "the density is infinite. Use ISORM, or the Voronoi contour."
                )
            self._fill(self.radius + 1)
        if self.heights.max() <= level:
            raise ContourError(
                "The density is flat, or its peak too narrow for the grid, so it has no line of "
                "constant density here. Use ISORM, or the Voronoi contour."
            )
        surface, regions, holes = level_surface(
            self.nodes, self.heights - level, lambda x: _log_density(self.model, x) > level
        )
        notes = [f"The contour has {regions} separate regions."] if regions > 1 else []
        notes += [f"{holes} hole(s) of low density inside it were filled."] if holes else []
        return Surface(surface.vertices @ self.model.matrix.T, surface.facets), tuple(notes)

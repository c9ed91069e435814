"""Affine maps that whiten a point cloud or scale its box to one, and the geometric median."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, unit
from voronoicontour.errors import ContourError


@dataclass(frozen=True, eq=False)
class Whitening:
    """The affine map ``y = matrix @ (x - centre)``."""

    centre: Floats
    matrix: Floats

    def whiten(self, x: Floats) -> Floats:
        return (x - self.centre) @ self.matrix.T

    def restore(self, y: Floats) -> Floats:
        return y @ np.linalg.inv(self.matrix).T + self.centre

    def whiten_normals(self, normals: Floats) -> Floats:
        """Return unit normals, in whitened coordinates, of the same planes."""
        return unit(normals @ np.linalg.inv(self.matrix))

    def restore_planes(self, normals: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Return whitened planes as unit normals and offsets in the original coordinates."""
        restored = normals @ self.matrix
        lengths = np.linalg.norm(restored, axis=1)
        return restored / lengths[:, None], (offsets + restored @ self.centre) / lengths


def whitening(points: Floats) -> Whitening:
    """Return the map that gives the points unit covariance, whatever their units and order."""
    columns = np.array(points.T, dtype=float, order="C")
    centre = columns.mean(axis=1)
    columns -= centre[:, None]
    if (sizes := np.ptp(columns, axis=1)).min() > 0:
        columns /= sizes[:, None]
        covariance = columns @ columns.T / len(points)
        sds = np.sqrt(covariance.diagonal())
        values, vectors = np.linalg.eigh(covariance / np.outer(sds, sds))
        if values[0] > 1e-13:
            return Whitening(centre, (vectors / np.sqrt(values)) @ vectors.T / (sds * sizes))
    raise ContourError(
        f"The points span fewer than {points.shape[1]} dimensions, so they enclose no region. "
        "Drop a variable that is constant or follows from the others."
    )


def box_scaling(points: Floats) -> Whitening:
    """Return the map that gives the points' bounding box sides of one."""
    low, high = points.min(axis=0), points.max(axis=0)
    return Whitening((low + high) / 2, np.diag(1 / np.where(high > low, high - low, 1)))


def geometric_median(points: Floats) -> Floats:
    """Return the point of least summed distance to the points (Weiszfeld's iteration)."""
    median = points.mean(axis=0)
    size = np.linalg.norm(points - median, axis=1).mean()
    for _ in range(200):
        weights = 1 / np.maximum(np.linalg.norm(points - median, axis=1), 1e-12 * size)
        previous, median = median, weights @ points / weights.sum()
        if np.linalg.norm(median - previous) < 1e-7 * size:
            break
    return median

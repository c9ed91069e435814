"""Moving a point out to a plane without crossing other planes, where that is cheap."""

import numpy as np

from voronoicontour.arrays import Floats

# Outward normals and offsets of planes that a projection should not cross.
Limits = tuple[Floats, Floats]
# A move along a limit may be this many times longer than the straight one.
_DETOUR = 5.0


def project(points: Floats, normals: Floats, gaps: Floats, limits: Limits | None = None) -> Floats:
    """Return the nearest point to each that is `gap` further along its unit normal.

    One that would cross a limit slides along it instead, unless that takes it much further.
    """
    projected = points + gaps[:, None] * normals
    if limits is None:
        return projected
    walls, levels = limits
    for row in np.flatnonzero((projected @ walls.T > levels + 1e-12).any(axis=1)):
        held: list[int] = []
        for _ in range(points.shape[1] - 1):
            excess = walls @ projected[row] - levels
            if excess.max() <= 1e-12:
                break
            held.append(int(excess.argmax()))
            matrix = np.vstack([normals[row], walls[held]])
            wanted = np.r_[gaps[row], levels[held] - walls[held] @ points[row]]
            move, _, rank, _ = np.linalg.lstsq(matrix, wanted, rcond=1e-6)
            if rank < len(matrix) or np.linalg.norm(move) > _DETOUR * gaps[row]:
                break
            projected[row] = points[row] + move
    return projected

"""Projecting points onto planes while keeping them within a box of limits."""

import numpy as np

from voronoicontour.arrays import Floats, row_dots

# Outward normals and offsets of a box that a projection should not leave: upper sides, then lower.
Limits = tuple[Floats, Floats]
# A move along a limit may be this many times longer than the straight one.
_MAX_DETOUR = 5.0
_ROUNDING = 1e-12


def project(points: Floats, normals: Floats, gaps: Floats, limits: Limits | None = None) -> Floats:
    """Return the nearest point to each that is `gap` further along its unit normal.

    One that would cross a limit slides along it instead, unless that takes it much further.
    """
    projected = points + gaps[:, None] * normals
    if limits is None:
        return projected
    walls, levels = limits
    lower = slice(len(walls) // 2, None)
    for row in np.flatnonzero((projected @ walls.T > levels + _ROUNDING).any(axis=1)):
        room = levels - walls @ points[row]
        move = _slide_along_limits(normals[row], gaps[row], walls, room)
        if (walls @ move > room + _ROUNDING).any():
            # The plane is beyond a corner. Upper limits give way, as lower ones are often physical.
            move = _slide_along_limits(normals[row], gaps[row], walls[lower], room[lower])
        projected[row] = points[row] + move
    return projected


def onto_planes(points: Floats, normals: Floats, offsets: Floats, variances: Floats) -> Floats:
    """Return the nearest point of each one's plane, in variables that have these variances."""
    scaled, short = normals * variances, offsets - row_dots(points, normals)
    return points + scaled * (short / np.maximum(row_dots(scaled, normals), 1e-300))[:, None]


def _slide_along_limits(normal: Floats, gap: float, walls: Floats, room: Floats) -> Floats:
    move, active = gap * normal, []
    for _ in range(len(normal) - 1):
        excess = walls @ move - room
        if excess.max() <= _ROUNDING:
            break
        active.append(int(excess.argmax()))
        matrix = np.vstack([normal, walls[active]])
        along, _, rank, _ = np.linalg.lstsq(matrix, np.r_[gap, room[active]], rcond=1e-6)
        if rank < len(matrix) or np.linalg.norm(along) > _MAX_DETOUR * gap:
            break
        move = along
    return move


def project_within(points: Floats, normals: Floats, gaps: Floats, limits: Limits) -> Floats:
    """Return a point near each that is `gap` further along its unit normal, and inside the box.

    A plane beyond the box's corner gets that corner.
    """
    walls, levels = limits
    axes, back = walls[: len(walls) // 2], np.linalg.inv(walls[: len(walls) // 2])
    high, low = levels[: len(axes)], -levels[len(axes) :]
    # In the box's own coordinates, a point is brought inside by clipping.
    slopes, wanted = normals @ back, row_dots(points, normals) + gaps
    moved = np.clip((points + gaps[:, None] * normals) @ axes.T, low, high)
    for _ in axes:
        free = slopes * np.where(slopes > 0, moved < high, moved > low)
        short = np.maximum(wanted - row_dots(moved, slopes), 0) * (1 - _ROUNDING)
        lengths = row_dots(free, free)
        steps = np.where(short > _ROUNDING, short / np.maximum(lengths, _ROUNDING**2), 0)
        moved = np.clip(moved + steps[:, None] * free, low, high)
    return moved @ back.T

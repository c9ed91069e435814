"""Which variable goes along which axis: as the caller asks, or as the axes already have it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from voronoicontour.errors import ContourError, suggestion
from voronoicontour.view.scene import Scene, Shown, follow, height_rank

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Kept by line and not by axes, so that clearing the axes forgets it.
_SHOWN: WeakKeyDictionary[Line2D, Shown] = WeakKeyDictionary()


def remember(ax: Axes, scene: Scene, axes: Sequence[int]) -> None:
    """Note the variables of what was just drawn, for the next call on these axes."""
    _SHOWN[ax.lines[-1]] = Shown(scene.names, scene.stated_units, tuple(axes))


def shown_on(ax: Axes | None) -> Shown | None:
    lines = [] if ax is None else reversed(ax.lines)
    return next((_SHOWN[line] for line in lines if line in _SHOWN), None)


def _place_of(key: str, variable: object, names: tuple[str, ...]) -> int:
    if isinstance(variable, str) and variable in names:
        return names.index(variable)
    whole = isinstance(variable, Integral) and not isinstance(variable, bool)
    if whole and variable in range(len(names)):
        return range(len(names)).index(variable)  # type: ignore[arg-type]
    raise ContourError(
        f"{key}={variable!r} is not a variable.{suggestion(variable, names)} Give one of "
        f"{', '.join(names)}, or an index from 0 to {len(names) - 1}."
    )


def choose_axes(scene: Scene, ax: Axes | None, asked: Mapping[str, object]) -> None:
    """Set the scene's `chosen` variables from those `asked` for, by the keys x, y and z."""
    solid = "z" in asked if ax is None else ax.name == "3d"
    if solid and len(scene.names) < 3:
        raise ContourError(
            f"3-D axes and z= need three variables, and this has {', '.join(scene.names)}. "
            "Pass flat axes or none, and leave out z=."
        )
    if "z" in asked and not solid:
        raise ContourError(
            f"z={asked['z']!r} needs 3-D axes. Make them with projection='3d', or leave out ax=."
        )
    shown = shown_on(ax)
    kept = follow(scene, shown) if shown else ()
    places = {key: _place_of(key, variable, scene.names) for key, variable in asked.items()}
    if len(set(places.values())) < len(places):
        given = ", ".join(f"{key}={variable!r}" for key, variable in asked.items())
        raise ContourError(f"Each axis needs a variable of its own; got {given}.")
    for key, axis in zip("xyz", kept, strict=False):
        if places.setdefault(key, axis) != axis:
            raise ContourError(
                f"{key}={asked[key]!r}, but these axes already have {scene.names[axis]} along "
                f"{key}. Leave out {key}=, or use other axes."
            )
    if places or solid:
        keys = "xyz"[: 2 + solid]
        free = [axis for axis in range(len(scene.names)) if axis not in places.values()]
        free = sorted(free[: len(keys) - len(places)], key=lambda a: height_rank(scene.names[a]))
        scene.chosen = tuple(places[key] if key in places else free.pop(0) for key in keys)

"""The public builders, which warn as the command does when their source comes from a record."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from voronoicontour.analysis.doubts import contour_doubts
from voronoicontour.contours import density, direct, normalspace, voronoi
from voronoicontour.errors import warn
from voronoicontour.jobs.fitting import record_behind

Builder = TypeVar("Builder", bound=Callable[..., Any])


def _doubting(builder: Builder) -> Builder:
    first = next(iter(inspect.signature(builder).parameters))

    @functools.wraps(builder)
    def build(*arguments: Any, **options: Any) -> Any:
        built = builder(*arguments, **options)
        record = record_behind(arguments[0] if arguments else options[first])
        if record is not None:
            contours = built if isinstance(built, list) else [built]
            for doubt in dict.fromkeys(
                d for each in contours for d in contour_doubts(each, record)
            ):
                warn(doubt)
        return built

    # Pickle finds a function by this.
    build.__module__ = __name__
    return cast(Builder, build)


voronoi_contour = _doubting(voronoi.voronoi_contour)
iform_contour = _doubting(normalspace.iform_contour)
isorm_contour = _doubting(normalspace.isorm_contour)
direct_sampling_contour = _doubting(direct.direct_sampling_contour)
highest_density_contour = _doubting(density.highest_density_contour)
isodensity_contour = _doubting(density.isodensity_contour)

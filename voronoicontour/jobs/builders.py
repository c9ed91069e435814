"""The public builders, which warn as the command does when their source comes from a record."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from voronoicontour.checks.warnings import contour_warnings
from voronoicontour.contours.methods import density, voronoi
from voronoicontour.contours.methods import direct_sampling as direct
from voronoicontour.contours.methods import iform as normalspace
from voronoicontour.errors import warn
from voronoicontour.jobs.fit import record_behind

Builder = TypeVar("Builder", bound=Callable[..., Any])


def _with_record_warnings(builder: Builder) -> Builder:
    first = next(iter(inspect.signature(builder).parameters))

    @functools.wraps(builder)
    def build(*arguments: Any, **options: Any) -> Any:
        built = builder(*arguments, **options)
        record = record_behind(arguments[0] if arguments else options[first])
        if record is not None:
            contours = built if isinstance(built, list) else [built]
            for doubt in dict.fromkeys(
                d for each in contours for d in contour_warnings(each, record)
            ):
                warn(doubt)
        return built

    # Pickle finds a function by this.
    build.__module__ = __name__
    return cast(Builder, build)


voronoi_contour = _with_record_warnings(voronoi.voronoi_contour)
iform_contour = _with_record_warnings(normalspace.iform_contour)
isorm_contour = _with_record_warnings(normalspace.isorm_contour)
direct_sampling_contour = _with_record_warnings(direct.direct_sampling_contour)
highest_density_contour = _with_record_warnings(density.highest_density_contour)
isodensity_contour = _with_record_warnings(density.isodensity_contour)

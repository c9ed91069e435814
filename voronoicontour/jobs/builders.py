"""The public builders, which warn as the command does when their source comes from a record."""

import functools
import inspect
from collections.abc import Callable
from typing import TypeVar, cast

from voronoicontour.checks.warnings import contour_warnings
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.methods import density, direct_sampling, iform, voronoi
from voronoicontour.errors import warn
from voronoicontour.jobs.fit import record_behind

Builder = TypeVar("Builder", bound=Callable[..., Contour | list[Contour]])


def _with_record_warnings(builder: Builder) -> Builder:
    first = next(iter(inspect.signature(builder).parameters))

    @functools.wraps(builder)
    def build(*arguments: object, **options: object) -> Contour | list[Contour]:
        built = builder(*arguments, **options)
        record = record_behind(arguments[0] if arguments else options[first])
        if record is not None:
            contours = built if isinstance(built, list) else [built]
            messages = [text for each in contours for text in contour_warnings(each, record)]
            for message in dict.fromkeys(messages):
                warn(message)
        return built

    # Pickle finds a function by this.
    build.__module__ = __name__
    return cast(Builder, build)


voronoi_contour = _with_record_warnings(voronoi.voronoi_contour)
iform_contour = _with_record_warnings(iform.iform_contour)
isorm_contour = _with_record_warnings(iform.isorm_contour)
direct_sampling_contour = _with_record_warnings(direct_sampling.direct_sampling_contour)
highest_density_contour = _with_record_warnings(density.highest_density_contour)
isodensity_contour = _with_record_warnings(density.isodensity_contour)

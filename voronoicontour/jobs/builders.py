"""The public functions of a sample, which read a table as a file and warn as the command does."""

import functools
import inspect
from collections.abc import Callable
from typing import TypeVar, cast

from voronoicontour.checks import assessment
from voronoicontour.checks.warnings import contour_warnings
from voronoicontour.contours.contour import Contour, as_contour
from voronoicontour.contours.methods import density, direct_sampling, iform, voronoi
from voronoicontour.design import autocorrelation
from voronoicontour.design.responses import long_term
from voronoicontour.errors import warn_of
from voronoicontour.estimators import sources
from voronoicontour.jobs.fit import record_behind
from voronoicontour.jobs.own_data import read_table_for, with_data_source
from voronoicontour.jobs.reading import read_sample
from voronoicontour.models.base import Model
from voronoicontour.models.samplers import Sampler
from voronoicontour.models.sources import as_distribution, is_distribution
from voronoicontour.records.audit.kinds import check_extract_tail
from voronoicontour.records.record import Record

Function = TypeVar("Function", bound=Callable[..., object])
Arguments = dict[str, object]


def _reading(
    function: Function,
    read: Callable[[Arguments], Arguments],
    after: Callable[[object, Arguments], None] | None = None,
) -> Function:
    """Wrap a function so that `read` first replaces some of its arguments, which go by name."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(*arguments: object, **options: object) -> object:
        try:
            bound = signature.bind(*arguments, **options)
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        bound.arguments.update(read(bound.arguments))
        result = function(*bound.args, **bound.kwargs)
        if after is not None:
            after(result, bound.arguments)
        return with_data_source(result, next(iter(bound.arguments.values())))

    # Pickle finds a function by this.
    wrapper.__module__ = __name__
    return cast(Function, wrapper)


def _read_source(arguments: Arguments, tail: str | None = None) -> Arguments:
    """Read the first argument, for the route `tail` or else the one that `estimator` names."""
    if arguments.get("weights") is not None:
        # Rows that are given their weights are a distribution, and stand as they are.
        return {}
    name, source = next(iter(arguments.items()))
    if isinstance(source := read_sample(source), Record):
        estimator = str(arguments.get("estimator", "auto"))
        check_extract_tail(source, tail or ("empirical" if estimator == "auto" else estimator))
    return {name: source}


def _read_data(arguments: Arguments) -> Arguments:
    contour, model = as_contour(arguments["contour"], "An assessment"), _model_in(arguments)
    return {"contour": contour, "data": read_table_for(contour, arguments.get("data"), model)}


def _read_record(arguments: Arguments) -> Arguments:
    model = _model_in(arguments)
    return {"record": read_sample(arguments["record"], model.names)} if model else {}


def _model_in(arguments: Arguments) -> Model | Sampler | None:
    return as_distribution(model) if is_distribution(model := arguments.get("model")) else None


def _warn_by_record(built: object, arguments: Arguments) -> None:
    if (
        arguments.get("weights") is None
        and (record := record_behind(next(iter(arguments.values())))) is not None
    ):
        contours = cast(list[Contour], built if isinstance(built, list) else [built])
        messages = [text for each in contours for text in contour_warnings(each, record)]
        warn_of(messages)


def _with_record_warnings(builder: Function) -> Function:
    return _reading(builder, _read_source, _warn_by_record)


def _read_states(arguments: Arguments) -> Arguments:
    return _read_source(arguments, "states")


assess = _reading(assessment.assess, _read_data)
estimate_autocorrelation = _reading(autocorrelation.estimate_autocorrelation, _read_record)
failure_probability = _reading(long_term.failure_probability, _read_states)
long_term_response = _reading(long_term.long_term_response, _read_states)
percentiles = _reading(sources.percentiles, _read_source)
voronoi_contour = _with_record_warnings(voronoi.voronoi_contour)
iform_contour = _with_record_warnings(iform.iform_contour)
isorm_contour = _with_record_warnings(iform.isorm_contour)
direct_sampling_contour = _with_record_warnings(direct_sampling.direct_sampling_contour)
highest_density_contour = _with_record_warnings(density.highest_density_contour)
isodensity_contour = _with_record_warnings(density.isodensity_contour)

"""Environmental contours as Voronoi cells, in any dimension: built, checked and repaired.

The names listed here are the public interface; the submodules are not. Each loads on first use,
so that importing the package, and the command line's help, stay quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from voronoicontour.version import __version__ as __version__

if _TYPE_CHECKING:
    from voronoicontour.analysis.assessment import Assessment, assess, validate
    from voronoicontour.analysis.calibration import calibrate
    from voronoicontour.analysis.dependence import adjust_for_autocorrelation, return_periods
    from voronoicontour.analysis.design import design_conditions
    from voronoicontour.analysis.responses import (
        failure_probability,
        long_term_response,
        max_response,
    )
    from voronoicontour.analysis.series import estimate_autocorrelation, simulate_series
    from voronoicontour.contours.analytic import analytic_contour
    from voronoicontour.contours.contour import Contour
    from voronoicontour.contours.convex import convex_contour
    from voronoicontour.errors import ContourError, ContourWarning
    from voronoicontour.estimators.sources import percentiles
    from voronoicontour.geometry.cell import Cell, voronoi_cell
    from voronoicontour.geometry.directions import even_directions
    from voronoicontour.io.contours import load_contour
    from voronoicontour.io.models import load_model
    from voronoicontour.io.records import read_record
    from voronoicontour.jobs.builders import (
        direct_sampling_contour,
        highest_density_contour,
        iform_contour,
        isodensity_contour,
        isorm_contour,
        voronoi_contour,
    )
    from voronoicontour.jobs.fitting import diagnose, fit_model
    from voronoicontour.jobs.front import confidence_band, contour
    from voronoicontour.jobs.saving import save
    from voronoicontour.models.hierarchical import HierarchicalModel, Variable
    from voronoicontour.models.mixture import GaussianMixture
    from voronoicontour.models.probability import exceedance_probability
    from voronoicontour.record import Record
    from voronoicontour.view.figures import plot
    from voronoicontour.view.window import show

__all__ = [
    "Assessment",
    "Cell",
    "Contour",
    "ContourError",
    "ContourWarning",
    "GaussianMixture",
    "HierarchicalModel",
    "Record",
    "Variable",
    "adjust_for_autocorrelation",
    "analytic_contour",
    "assess",
    "calibrate",
    "confidence_band",
    "contour",
    "convex_contour",
    "design_conditions",
    "diagnose",
    "direct_sampling_contour",
    "estimate_autocorrelation",
    "even_directions",
    "exceedance_probability",
    "failure_probability",
    "fit_model",
    "highest_density_contour",
    "iform_contour",
    "isodensity_contour",
    "isorm_contour",
    "load_contour",
    "load_model",
    "long_term_response",
    "max_response",
    "percentiles",
    "plot",
    "read_record",
    "return_periods",
    "save",
    "show",
    "simulate_series",
    "validate",
    "voronoi_cell",
    "voronoi_contour",
]

_MODULES = {
    "analysis.assessment": "Assessment assess validate",
    "analysis.calibration": "calibrate",
    "analysis.dependence": "adjust_for_autocorrelation return_periods",
    "analysis.design": "design_conditions",
    "analysis.responses": "failure_probability long_term_response max_response",
    "analysis.series": "estimate_autocorrelation simulate_series",
    "contours.analytic": "analytic_contour",
    "contours.contour": "Contour",
    "contours.convex": "convex_contour",
    "errors": "ContourError ContourWarning",
    "estimators.sources": "percentiles",
    "geometry.cell": "Cell voronoi_cell",
    "geometry.directions": "even_directions",
    "io.contours": "load_contour",
    "io.models": "load_model",
    "io.records": "read_record",
    "jobs.builders": "direct_sampling_contour highest_density_contour iform_contour "
    "isodensity_contour isorm_contour voronoi_contour",
    "jobs.front": "confidence_band contour",
    "jobs.fitting": "diagnose fit_model",
    "jobs.saving": "save",
    "models.hierarchical": "HierarchicalModel Variable",
    "models.mixture": "GaussianMixture",
    "models.probability": "exceedance_probability",
    "record": "Record",
    "view.figures": "plot",
    "view.window": "show",
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = getattr(_import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

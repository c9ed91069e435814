"""The words that each public argument accepts, for type checkers and for `check_choice`."""

from typing import Literal

Method = Literal["voronoi", "iform", "isorm", "direct-sampling", "highest-density", "isodensity"]
Correction = Literal["none", "project", "minimal"]
Engine = Literal["auto", "voronoi", "hull"]
Space = Literal["linear", "log"]
ModelEstimator = Literal["quadrature", "tail-sampling", "monte-carlo"]
SampleEstimator = Literal["empirical", "states", "peaks"]
EstimatorName = Literal["auto", ModelEstimator, SampleEstimator]
Tail = Literal["states", "model", "peaks", "empirical"]
FitMethod = Literal["mle", "moments", "tail"]
Events = Literal["states", "storms"]
By = Literal["month", "season", "sector"]

"""The last chapter of a design basis: the method on one page, and how to repeat it."""

from voronoicontour.climate.margins import TAIL_SHARE
from voronoicontour.climate.resampling import REPLICATES
from voronoicontour.design.basis.document import Block, Chapter, Text
from voronoicontour.design.basis.result import Analysis
from voronoicontour.records.storms import STORM_HOURS
from voronoicontour.version import __version__

_MARGINS = (
    Text(
        "Data. Missing, flagged and impossible values are dropped, and spikes and flat lines are "
        "set aside unless kept by an option. Each row counts for the time that it covers, and "
        "thinly covered months are weighted back to their share of the year."
    ),
    Text(
        "Marginal distributions. Each variable is fitted alone, on all its own rows. It keeps the "
        f"record's distribution up to the threshold u that {100 * TAIL_SHARE:g} % of the states "
        "exceed, and has a generalised Pareto tail above it:"
    ),
    Text(f"P(X > x) = {TAIL_SHARE:g} · [1 + ξ (x − u) / σ] ^ (−1/ξ)", "equation"),
    Text(
        "The scale σ is fitted by least squares for each shape ξ from −0.6 to 0.6, and the curves "
        "are averaged by their posterior probability, under a prior that favours a nearly "
        "exponential tail (ξ near 0.02). A heavy tail is tapered beyond the 25-year level. A short "
        "record's tail is raised to allow for the uncertainty of ξ."
    ),
    Text(
        "Storms. A storm is a run of the top 5 % of the states with no gap of more than "
        f"{STORM_HOURS:g} hours. The record gives d, the number of states for which a storm stays "
        "above the 1-year level. With n states a year, the T-year value x solves"
    ),
    Text(
        "n · P(X > x) = [1 + (d − 1) / √T] / T,   or by states,   n · P(X > x) = 1 / T", "equation"
    ),
    Text(
        f"Confidence intervals. The record is resampled {REPLICATES} times in blocks of 30 days, "
        "and each resample is refitted with its shape perturbed. The upper limit is at least as "
        "far from the estimate as the lower, since a resample cannot gain a worse storm than the "
        "record's. The intervals leave out errors of measurement or hindcast, and a changing "
        "climate."
    ),
    Text(
        "Months and sectors. Each is fitted to its own states, with up to a year's worth added "
        "from its neighbours and scaled to its own severity. Their probabilities of exceeding each "
        "level are then scaled to sum to that of all the states."
    ),
)
_JOINT = (
    Text(
        "Joint distribution. In normal scores, the most extreme states of each variable, and of "
        "the sum and the difference of each two, are moved outward along a regression line and "
        "keep their residuals. Each variable is then mapped onto its marginal distribution. No "
        "high sea is made steeper than both DNV-RP-C205's limit and the record. Associated values "
        "are percentiles of this distribution, and Hmax is integrated over it."
    ),
    Text(
        "Contours. For each direction u, C(u) is the level of u · X that one storm in T years "
        "exceeds, where X has the logarithms of Hs and period if there is a period. The contour "
        "bounds"
    ),
    Text("{ x : u · x ≤ C(u) for every direction u }", "equation"),
    Text(
        "It is computed as a Voronoi cell (Hafver, Agrell and Vanem), checked to touch every such "
        "plane, and enlarged where it does not or where the recorded storms contradict it. A "
        "structure that survives all the states on it fails at most once in T years if its failure "
        "region is convex in X, and if the sea state settles the response. For a response that "
        "varies within a sea state, design to a high percentile."
    ),
)
_LIMITS = Text(
    "Limits. A record cannot show storms that it has not met. On simulated records, a tail that "
    "stays heavy, as tropical cyclones may give, comes out too low, most of all from 500 years on; "
    "a bounded one comes out too high. On unseen years at real sites, 50-year contours by storms "
    "were exceeded nearly twice as often as their target. The program's manual gives these errors "
    "under Validation."
)


def method_chapter(analysis: Analysis) -> Chapter:
    blocks: list[Block] = [Text("How the values are found", "heading"), *_MARGINS]
    blocks += [*(_JOINT if analysis.contours else ()), _LIMITS, Text("To reproduce", "heading")]
    blocks += [
        Text(
            f"With voronoicontour {__version__}, this command gives the same numbers. "
            + ("" if analysis.sources else "DATA stands for a file of the table given in Python.")
        ),
        Text(analysis.command, "code"),
    ]
    return Chapter("Method", blocks)

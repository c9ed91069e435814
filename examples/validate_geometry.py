"""Validate a contour method of your own against a distribution of your own.

To adapt it, replace `my_distribution` and `my_contour`. Run as a script, it prints what it finds
and draws validation.png. Run by pytest, it holds a contour to its target.
"""

import matplotlib.pyplot as plt
import numpy as np
import shapely
from scipy import stats

import voronoicontour as vc

NAMES = ("Hs", "Tz")
PROBABILITY = vc.exceedance_probability(years=25, state_hours=3)


def my_distribution(z):
    """Map standard normal rows to a Weibull Hs, and a lognormal Tz that depends on it."""
    hs = stats.weibull_min(1.47, loc=0.89, scale=2.78).isf(stats.norm.sf(z[:, 0]))
    mean, deviation = 0.1 + 1.49 * hs**0.19, 0.04 + 0.175 * np.exp(-0.224 * hs)
    return np.column_stack([hs, np.exp(mean + deviation * z[:, 1])])


def my_contour():
    """The method under test. Any polygon, mesh or array will do; this one is plain IFORM."""
    circle = stats.norm.isf(PROBABILITY) * vc.even_directions(2, 180)
    return shapely.Polygon(my_distribution(circle))


# A scipy distribution, a statsmodels copula or a vc.Sampler goes here just as well.
MODEL = vc.Rosenblatt(my_distribution, NAMES, state_hours=3)


def test_the_contour_meets_its_target():
    """IFORM's polygon does not by itself, so this test gives it a margin of 0.5 m and 0.5 s."""
    vc.assert_valid(my_contour().convex_hull.buffer(0.5), MODEL, probability=PROBABILITY)


def main():
    mine = vc.Contour.from_shape(my_contour(), names=NAMES, probability=PROBABILITY)
    exact = vc.contour(MODEL, probability=PROBABILITY)

    # 1. Does it bound a region, and where is it concave?
    print("Faults of the geometry:", vc.validate(mine).problems or "none")
    segments = vc.concave_segments(mine)
    print(*segments, sep="\n")

    # 2. How probable is a failure region that fits into each hollow?
    regions = vc.failure_regions(mine, MODEL)
    for region in regions:
        print(
            f"A convex failure region has {region.probability / PROBABILITY:.2f} times the target."
        )

    # 3. How far is it from the contour whose every tangent meets the target?
    widths = np.ptp(exact.bounds, axis=0)
    print(f"Hausdorff distance: {mine.hausdorff_distance(exact, scale=widths):.1%} of the width")
    short = mine.distance(exact.vertices, scale=widths)
    hs, tz = exact.vertices[short.argmax()]
    print(f"It falls furthest short at Hs = {hs:.1f} m, Tz = {tz:.1f} s.")

    # 4. The verdict, as a test would give it.
    try:
        vc.assert_valid(mine, MODEL)
    except AssertionError as failure:
        print(f"\n{failure}")

    ax = vc.plot([mine, regions, segments], data=MODEL, label="mine")
    vc.plot(exact, ax=ax, ls="--", lw=1, color="k")
    plt.savefig("validation.png", dpi=130)


if __name__ == "__main__":
    main()
    test_the_contour_meets_its_target()

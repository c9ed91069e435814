"""Each stated limit at its edge, under a 4 GB cap: a result or a ContourError, and how long."""

import resource
import sys
import warnings

import numpy as np
from measure import in_child, peak_megabytes, serve, timed

import voronoicontour as vc
from voronoicontour.geometry.cells.engines import MAX_VORONOI
from voronoicontour.geometry.hull import MAX_HULL_POINTS


def normal(n):
    return vc.GaussianMixture([1], [np.zeros(n)], [np.eye(n)])


def vertices(n, count, engine="hull"):
    offsets = 1 + 1e-4 * np.random.default_rng(0).random(count)
    return vc.voronoi_cell(vc.even_directions(n, count), offsets, engine=engine).vertices


CASES = {
    **{
        f"{n}-D, 100,000 directions": lambda n=n: vc.voronoi_contour(
            normal(n), 1e-5, directions=100_000
        )
        for n in (2, 3)
    },
    "8-D, p = 1e-12": lambda: str(vc.voronoi_contour(normal(8), 1e-12)),
    **{
        f"{n}-D, {count:,} directions": lambda n=n, count=count: str(
            vc.voronoi_contour(normal(n), 1e-5, directions=count)
        )
        for n, count in ((5, 20_000), (8, 5_000))
    },
    **{f"{n}-D vertices": lambda n=n: vertices(n, MAX_HULL_POINTS[n]) for n in range(4, 9)},
    **{
        f"{n}-D Voronoi engine": lambda n=n: vertices(n, MAX_VORONOI[n], "voronoi")
        for n in range(2, 9)
    },
    "IFORM, 100,000 points": lambda: vc.iform_contour(normal(3), 1e-5, points=100_000).volume,
    "50 million simulated states": lambda: vc.percentiles(
        normal(3), vc.even_directions(3, 100), 1e-5, estimator="monte-carlo", samples=50_000_000
    ),
    "50 components in 3-D": lambda: vc.voronoi_contour(
        vc.GaussianMixture([0.02] * 50, normal(3).sample(50), [np.eye(3)] * 50), 1e-5
    ),
    "past a limit": lambda: vertices(8, 2000),
}


def run(name):
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
    warnings.simplefilter("ignore", vc.ContourWarning)

    def attempt():
        try:
            CASES[name]()
        except vc.ContourError as error:
            return f"refused: {str(error)[:60]}"
        return "done"

    return *timed(attempt), peak_megabytes()


if __name__ == "__main__" and sys.argv[1:2] == ["run"]:
    serve(globals())
elif __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        seconds, outcome, memory = in_child("limits.py", "run", name)
        print(f"{name}: {outcome} in {seconds:.1f} s, {memory:.0f} MB", flush=True)

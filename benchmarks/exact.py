"""Answers above 3-D against a Gaussian's ellipsoid, with their CPU time over the build's."""

import time

import numpy as np
from scipy import special

import voronoicontour as vc

P = 1e-5
BETA = -special.ndtri(P)


def excess(contour, centre, covariance):
    """Return how far the contour stands outside an ellipsoid, as shares of its radius."""
    normals = np.random.default_rng(0).normal(size=(3000, len(centre)))
    normals /= np.sqrt((normals @ covariance * normals).sum(axis=1))[:, None]
    return (contour.support(normals) - normals @ centre) / BETA - 1


def questions(contour, covariance):
    """Return functions that each ask one question, and give the excess of its answers."""

    def cut(kept):
        rest = covariance[kept:, kept:]
        at = 0.7 * BETA * np.linalg.cholesky(rest).sum(axis=1) / np.sqrt(len(rest))
        gain = covariance[:kept, kept:] @ np.linalg.inv(rest)
        shape = (covariance[:kept, :kept] - gain @ covariance[kept:, :kept]) * (1 - 0.7**2)
        return dict(zip(contour.names[kept:], at, strict=True)), gain @ at, shape

    def top():
        at, centre, shape = cut(1)
        return (vc.design_conditions(contour, at).x1 - centre) / (BETA * shape[0] ** 0.5) - 1

    def response():
        found = vc.max_response(contour, lambda x: np.linalg.norm(x, axis=1)).value
        return found / (BETA * np.linalg.eigvalsh(covariance)[-1] ** 0.5) - 1

    def shadow(kept):
        return excess(contour.project(*range(kept)), np.zeros(kept), covariance[:kept, :kept])

    return {
        "shadow 2-D": lambda: shadow(2),
        "shadow 3-D": lambda: shadow(3),
        "slice 2-D": lambda: excess(contour.slice(cut(2)[0]), *cut(2)[1:]),
        "slice 3-D": lambda: excess(contour.slice(cut(3)[0]), *cut(3)[1:]),
        "condition": top,
        "response": response,
    }


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def sea_states():
    """Set eight variables of a sea against the contour of the first three, as shares of width."""
    three = vc.load_model("worldwide-3d")
    more = [vc.Variable(f"X{k}", "lognormal", mu="0.05 * Hs", sigma=0.25) for k in range(5)]
    contour, seconds = timed(vc.voronoi_contour, vc.HierarchicalModel([*three.variables, *more]), P)
    print(f"Sea states in 8-D: built in {seconds:.1f} s, slack {contour.error.slack:.1%}")
    for name, ask in {
        "shadow 3-D": lambda whole: whole.project("Hs", "Tz", "U10"),
        "slice 2-D": lambda whole: whole.slice(U10=20).project("Hs", "Tz"),
    }.items():
        (found, spent), known = timed(ask, contour), ask(vc.voronoi_contour(three, P))
        sizes = np.ptp(known.bounds, axis=0)
        normals = vc.even_directions(len(sizes), 2000) / sizes
        reach = known.support(normals)
        shares = (found.support(normals) - reach) / (reach + known.support(-normals))
        limits = f"{shares.min():+.3%} to {shares.max():+.3%}"
        print(f"  {name:11} {limits}  {spent / seconds:.2f} of the build")


if __name__ == "__main__":
    for dimension in range(4, 9):
        root = np.random.default_rng(dimension).normal(size=(dimension, dimension))
        covariance = root @ root.T + np.eye(dimension)
        model = vc.GaussianMixture([1], [np.zeros(dimension)], [covariance])
        contour, seconds = timed(vc.voronoi_contour, model, P)
        print(f"{dimension}-D: built in {seconds:.1f} s, slack {contour.error.slack:.1%}")
        for name, ask in questions(contour, covariance).items():
            shares, spent = timed(ask)
            limits = f"{np.min(shares):+.3%} to {np.max(shares):+.3%}"
            print(f"  {name:11} {limits}  {spent / seconds:.2f} of the build")
    sea_states()

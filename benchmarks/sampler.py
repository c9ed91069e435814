"""The time of a 2-D contour from a sampler of 10 million rows, as a multiple of drawing them."""

import time

import numpy as np

import voronoicontour as vc

ROWS, REPEATS = 10_000_000, 5


def normal(count, rng):
    return rng.standard_normal((count, 2))


def waves(count, rng):
    hs = 0.89 + 2.78 * rng.weibull(1.47, count)
    tz = rng.lognormal(0.1 + 1.49 * hs**0.19, 0.04 + 0.175 * np.exp(-0.224 * hs))
    return np.column_stack([hs, tz])


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


vc.contour(normal, probability=0.1, samples=1000)
for draw in (normal, waves):
    for probability in (1e-5, 1e-4, 1e-3, 1e-2, 1e-1):
        # Taken in turn, so that both meet the same state of the machine.
        times = [
            (
                seconds(draw, ROWS, np.random.default_rng(0)),
                seconds(vc.contour, draw, probability=probability, samples=ROWS),
            )
            for _ in range(REPEATS)
        ]
        drawing, whole = np.median(times, axis=0)
        print(f"{draw.__name__:7} p = {probability:<7g}{drawing:6.2f} s{whole / drawing:6.1f} x")

"""The cost of reading a solution from Python, for each point: python_evaluation.py [POINTS]."""

import statistics
import sys
import time
import timeit
from functools import partial

import numpy as np

import cuspde

DIM = 6


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
    solution = cuspde.solve(cuspde.Problem.load("arctan", dim=DIM), backend="cpu")
    x = np.random.default_rng(0).uniform(*solution.problem.region, (count, DIM))
    print(f"{solution}\n{count} points, {cuspde.machine()['cores']} cores; µs a point, the median of 7")
    print(f"{'':22}{'wall':>6}{'CPU':>6}")
    for name, read in {
        "solution(x)": partial(solution, x),
        "solution(x, t=0.3)": partial(solution, x, t=0.3),
        "solution.gradient(x)": partial(solution.gradient, x),
    }.items():
        clocks = (time.perf_counter, time.process_time)
        seconds = (
            statistics.median(timeit.repeat(read, timer=clock, number=1, repeat=7)) for clock in clocks
        )
        print(f"{name:22}" + "".join(f"{1e6 * cost / count:6.2f}" for cost in seconds))


if __name__ == "__main__":
    main()

"""posterior.py SOLUTION OBSERVATIONS: the posterior mean from cuspde, beside the Kalman-Bucy filter's."""

import csv
import itertools
import json
import math
import subprocess
import sys


def posterior(solution: str, t: float, dim: int) -> tuple[list[float], list[float]]:
    """Each coordinate's mean and standard deviation.

    u is the logarithm of the density, and z its gradient since sigma is 1. For a Gaussian with
    independent coordinates z = (mean - x) / variance, so z at two points gives both.
    """
    command = ["cuspde", "eval", solution, "--json", "--z", "--time", str(t), "--at", "-0.5", "--at", "0.5"]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    below, above = (point["z"][0] for point in result["paths"][0]["points"])
    variances = [1 / (below[j] - above[j]) for j in range(dim)]
    means = [variances[j] * (below[j] + above[j]) / 2 for j in range(dim)]
    return means, [math.sqrt(variance) for variance in variances]


def kalman_bucy(rows: list[list[float]], t: float) -> tuple[list[float], float]:
    """dm = -m dt + P (dY - m dt) and P' = 1 - 2 P - P^2, along the path that is linear between the rows."""
    means, variance, parts = [0.0] * (len(rows[0]) - 1), 1.0, 20
    for before, after in itertools.pairwise(row for row in rows if row[0] <= t):
        dt, *dy = ((b - a) / parts for a, b in zip(before, after, strict=True))
        for _ in range(parts):
            means = [m - m * dt + variance * (y - m * dt) for m, y in zip(means, dy, strict=True)]
            variance += (1 - 2 * variance - variance**2) * dt
    return means, math.sqrt(variance)


def main(solution: str, observations: str) -> None:
    with open(observations, newline="") as file:
        rows = [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]
    print("   t  j      mean  Kalman-Bucy      std  Kalman-Bucy")
    for t in (0.5, 1.0):
        exact, spread = kalman_bucy(rows, t)
        means, spreads = posterior(solution, t, len(exact))
        for j, (mean, std) in enumerate(zip(means, spreads, strict=True)):
            print(f"{t:4} {j:2} {mean:9.4f} {exact[j]:12.4f} {std:8.4f} {spread:12.4f}")
        if not math.dist(means, exact) < 0.015 * spread * math.sqrt(len(exact)):
            sys.exit("The two filters disagree.")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Measures how often refined intervals hold, and their cost. Rewrites those tables of docs/accuracy.md."""

import argparse
import math
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import cases
import numpy as np
from cases import Point, at, report_of
from page import Table

TOLERANCE = 1e-3
#: The solves of the coverage table stop early, so that simulation has something to correct.
ROUGH_TOLERANCE = 1e-2
LEAST_COVERAGE = 0.9
NORMAL_QUANTILE = 1.96
TURNS = 5


def refine(program: Path, solution: Path, points: list[Point]) -> tuple[list[cases.Json], float]:
    report, seconds = report_of(program, "eval", solution, "--refine", "--tolerance", TOLERANCE, *at(points))
    return report["paths"][0]["points"], seconds


def coverage(program: Path, seeds: range, count: int, solution: Path) -> tuple[Table, list[str]]:
    """Each seed has its own noise path, networks and `count` random points. Also returns the faults."""
    rows = []
    faults = []
    for file in sorted(Path(cases.ROOT, "bench", "intervals").glob("*.toml")):
        low, high = cases.region_of(file)
        refined: list[cases.Json] = []
        seconds = 0.0
        for seed in seeds:
            rng = random.Random(seed)
            points: list[Point] = [list(map(rng.uniform, low, high)) for _ in range(count)]
            report_of(
                program, "solve", file, "--seed", seed, "--tolerance", ROUGH_TOLERANCE, "--save", solution
            )
            found, spent = refine(program, solution, points)
            refined += found
            seconds += spent
        errors = [abs(point["u"][0] - point["exact"][0]) for point in refined]
        widths = [point["error"][0] for point in refined]
        size = math.hypot(*(point["exact"][0] for point in refined))
        share = statistics.mean(error <= width for error, width in zip(errors, widths, strict=True))
        if share < LEAST_COVERAGE:
            faults.append(f"the intervals of {file.stem} cover only {share:.0%}")
        rows.append(
            {
                "Problem": f"{file.stem}, d = {len(low)}",
                "Intervals": str(len(refined)),
                "Covering": f"{share:.1%}",
                "Error": f"{math.hypot(*errors) / size:.1e}",
                "Half-width": f"{math.hypot(*widths) / size:.1e}",
                "Seconds a point": f"{seconds / len(refined):.2f}",
            }
        )
    return Table(seeds, rows), faults


def monte_carlo(spots: Point, half_width: float) -> tuple[float, float, float]:
    """The value of best-of-100, its half-width and the CPU seconds. The law at T is sampled in one step."""
    volatility, strike, batch = 0.2, 100.0, 1024
    start = time.process_time()
    rng = np.random.default_rng(1)
    means = np.log(spots) - volatility**2 / 2
    count, total, squares = 0, 0.0, 0.0
    while True:
        best = np.exp((means + volatility * rng.standard_normal((batch, len(spots)))).max(axis=1))
        payoffs = np.maximum(best - strike, 0)
        count, total, squares = count + batch, total + payoffs.sum(), squares + np.square(payoffs).sum()
        reached = NORMAL_QUANTILE * math.sqrt((squares / count - (total / count) ** 2) / (count - 1))
        if reached <= half_width:
            return total / count, reached, time.process_time() - start


def speed(program: Path, solution: Path) -> Table:
    """The two take turns, so that both meet the same load on the machine."""
    case = cases.region("best-of-100")
    centre, truth = case.points[0], case.values[0]
    ours, theirs = [], []
    for _ in range(TURNS):
        (point,), seconds = refine(program, solution, [centre])
        ours.append((point["u"][0], point["error"][0], seconds))
        theirs.append(monte_carlo(centre, point["error"][0]))
    rows = []
    for method, turns in {"`cuspde eval --refine`": ours, f"NumPy {np.__version__}": theirs}.items():
        values, widths, times = zip(*turns, strict=True)
        rows.append(
            {
                "Method": method,
                f"Value (true: {truth:.3f})": f"{values[0]:.3f} ± {widths[0]:.3f}",
                "Seconds": f"{statistics.median(times):.3f}",
                "Their range": f"{min(times):.3f} to {max(times):.3f}",
            }
        )
    return Table([report_of(program, "eval", solution)[0]["seed"]], rows)


def main() -> None:
    tables = ["coverage", "speed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", action="append", choices=tables, help="may be repeated; default both")
    parser.add_argument("--seeds", type=int, default=5, help="for coverage: use seeds 1 to this; default 5")
    parser.add_argument("--points", type=int, default=20, help="for coverage: for each seed; default 20")
    parser.add_argument("--solution", type=Path, help="for speed: a saved default solve of best-of-100")
    parser.add_argument("--program", type=Path, default=cases.PROGRAM)
    flags = parser.parse_args()
    if min(flags.seeds, flags.points) < 1:
        parser.error("--seeds and --points must be at least 1")
    faults: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "solution.safetensors")
        for name in flags.table or tables:
            if name == "coverage":
                table, faults = coverage(flags.program, range(1, flags.seeds + 1), flags.points, scratch)
            else:
                if not flags.solution:
                    report_of(flags.program, "solve", cases.region("best-of-100").problem, "--save", scratch)
                table = speed(flags.program, flags.solution or scratch)
            print(f"{name}. {table.markdown()}", flush=True)
            table.write(name)
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()

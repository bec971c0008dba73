"""Times cuspde and the alternatives in JAX, on one core, until each is within a given error."""

import json
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

# Before JAX makes its threads.
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import alternatives  # noqa: E402
import jax  # noqa: E402
import numpy as np  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
#: A contender does not try harder once a try has taken this many seconds.
PATIENCE = 30
CASES = [
    ("best-of-5", 3e-3, "Monte Carlo", alternatives.best_of),
    ("best-of-100", 1e-2, "Monte Carlo", alternatives.best_of),
    ("turned-control", 2e-2, "deep splitting", alternatives.turned_control),
]

Try = tuple[Iterable[float], float]


def with_cuspde(name: str, points: list[list[float]], tolerance: float) -> Try:
    problem = ROOT / "bench" / "regions" / f"{name}.toml"
    flags = ["--tolerance", str(tolerance), "--threads=1", "--backend=cpu", "--json", "--quiet"]
    flags += [f"--at={','.join(map(repr, point))}" for point in points]
    before = os.times()
    done = subprocess.run(
        [ROOT / "build/bin/cuspde", "solve", problem, *flags], capture_output=True, check=True
    )
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return [point["u"][0] for point in json.loads(done.stdout)["paths"][0]["points"]], seconds


def with_jax(method: Callable[..., Any], points: list[list[float]], effort: int) -> Try:
    """Without the compilation."""
    with jax.default_device(jax.devices("cpu")[0]):
        x = np.array(points, np.float32)
        compiled = method.lower(x, effort).compile()  # type: ignore[attr-defined]
        start = time.process_time()
        return compiled(x, effort).tolist(), time.process_time() - start


def first_within(tries: Iterable[Try], truth: list[float], limit: float) -> str:
    """The time and error of the first try that is within the limit, or else of the last."""
    for values, seconds in tries:
        error = math.dist(values, truth) / math.hypot(*truth)
        if error <= limit or seconds > PATIENCE:
            break
    return f"{seconds:.3g} s ({error:.1e}{'' if error <= limit else ', not reached'})"


def main() -> None:
    print("| Problem | Points | Error sought | cuspde | JAX | Its method |\n|---|---|---|---|---|---|")
    for name, limit, label, method in CASES:
        case = json.loads((ROOT / "bench" / "regions" / f"{name}.json").read_text())
        points, truth = case["points"], case["u"]
        ours = first_within((with_cuspde(name, points, limit / 2**n) for n in range(5)), truth, limit)
        theirs = first_within((with_jax(method, points, 4**n) for n in range(12)), truth, limit)
        print(f"| `{name}` | {len(points)} | {limit:.0e} | {ours} | {theirs} | {label} |", flush=True)


if __name__ == "__main__":
    main()

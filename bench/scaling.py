"""How the time and memory of a CPU solve grow with its size, and shrink with threads and ranks."""

import json
import os
import shutil
import statistics
import subprocess
from collections.abc import Sequence
from pathlib import Path

PROGRAM = str(Path(__file__).resolve().parent.parent / "build" / "bin" / "cuspde")


def measure(flags: str, launcher: Sequence[str] = ()) -> tuple[float, float]:
    """The solve's seconds, and its peak memory in MB."""
    command = [*launcher, PROGRAM, "solve", "arctan", "--json", "--quiet", "--backend", "cpu", *flags.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        result = json.load(process.stdout)
        return result["seconds"], os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def row(label: str, first: str, second: str, launcher: Sequence[str] = ()) -> None:
    """The two take turns, so that both meet the same load on the machine."""
    turns = [(*measure(first), *measure(second, launcher)) for _ in range(5)]
    before, small, after, large = (statistics.median(column) for column in zip(*turns, strict=True))
    slower = after > before
    ratios = sorted(late / early if slower else early / late for early, _, late, _ in turns)
    change = f"{statistics.median(ratios):.3g}× {'the time' if slower else 'faster'}"
    spread = f"{ratios[0]:.3g} to {ratios[-1]:.3g}"
    memory = "" if launcher else f"{small:.0f} → {large:.0f}"
    print(f"| {label} | {before:.2f} → {after:.2f} | {change} | {spread} | {memory} |", flush=True)


def main() -> None:
    print("| Change | Seconds | Ratio | Its range | Peak MB |\n|---|---|---|---|---|")
    # The first pass meets so loose a tolerance, and is the only one.
    fixed = "--threads 1 --iterations 300 --tolerance 0.5"
    row("d = 10 → 100", f"{fixed} --dim 10", f"{fixed} --dim 100")
    row("d = 100 → 1000", f"{fixed} --dim 100", f"{fixed} --dim 1000")
    row("N = 16 → 160, d = 20", f"{fixed} --dim 20 --steps 16", f"{fixed} --dim 20 --steps 160")
    row("2 → 20 paths", f"{fixed} --paths 2", f"{fixed} --paths 20")
    row("1 → 2 threads, 20 paths", "--paths 20 --threads 1", "--paths 20 --threads 2")
    for dim in (5, 100):
        paper = f"--recipe paper --steps 4 --iterations 2000 --dim {dim}"
        row(f"1 → 2 threads, the paper's recipe, d = {dim}", f"{paper} --threads 1", f"{paper} --threads 2")
    if shutil.which("mpirun"):
        mpirun = ["mpirun", "-n", "2", "--oversubscribe"] + ["--allow-run-as-root"] * (os.geteuid() == 0)
        row("1 → 2 ranks, 20 paths", "--paths 20 --threads 1", "--paths 20 --threads 1", mpirun)
    seconds, memory = measure(f"{fixed} --dim 1000 --steps 160")
    print(f"\nd = 1000 with N = 160 took {memory:.0f} MB and {seconds:.0f} s.")


if __name__ == "__main__":
    main()

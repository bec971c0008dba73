"""Sets the filter beside a particle filter and an ensemble Kalman filter, and rewrites that table."""

import argparse
import json
import os
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

# Before NumPy makes its threads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cases
import filter_peers as peers
import numpy as np
from filter_peers import Floats
from page import Table

FOLDER = cases.ROOT / "bench" / "filters"
MODELS = {
    "ring-10": peers.ring(10),
    "ring-100": peers.ring(100),
    "double-wells-10": peers.double_wells(10),
    "double-wells-40": peers.double_wells(40),
    "lorenz-96": peers.lorenz_96(40),
}
TOLERANCES = [0.05, 0.01]
PEERS = [
    ("Ensemble Kalman, 10²", peers.ensemble_kalman, 100),
    ("10⁴ members", peers.ensemble_kalman, 10_000),
    ("Bootstrap, 10³", peers.bootstrap, 1000),
    ("10⁵ particles", peers.bootstrap, 100_000),
]


@dataclass(frozen=True)
class Record:
    """Observations, the means to be found, and the unit of their error."""

    times: Floats
    values: Floats
    truth: Floats
    unit: Floats | float

    def cell(self, means: Floats, seconds: float) -> str:
        error = np.sqrt(np.mean(((means - self.truth) / self.unit) ** 2))
        return f"{error:#.2g} in {float(f'{seconds:.2g}'):g} s"


def record_of(name: str, seed: int) -> Record:
    """Where the posterior is not known, the simulated signal stands for it."""
    if (FOLDER / f"{name}.json").exists():
        known = json.loads((FOLDER / f"{name}.json").read_text())
        table = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", skip_header=1)
        return Record(table[:, 0], table[:, 1:], np.array(known["mean"]), np.array(known["std"]))
    times = np.arange(1, 31) / 10
    path, values = peers.simulate(MODELS[name], times, seed + 1000)
    return Record(times, values, path, 1)


def with_cuspde(program: Path, name: str, record: Record, *flags: object) -> str:
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, np.column_stack([record.times, record.values]))
        report, seconds = cases.report_of(
            program, "filter", FOLDER / f"{name}.toml", "--observations", file.name, *flags
        )
    means = np.array([posterior["mean"] for posterior in report["posteriors"]])
    return record.cell(means, seconds) + (", warns" if report["warnings"] else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=MODELS, help="these models; the page is left as it is")
    parser.add_argument("--program", type=Path, default=cases.PROGRAM)
    flags = parser.parse_args()
    # Numba compiles the resampling at its first use, which is not to be timed.
    first = record_of("ring-10", flags.seed)
    peers.bootstrap(MODELS["ring-10"], first.times, first.values, 100, flags.seed)
    rows = []
    for name in flags.only or MODELS:
        record = record_of(name, flags.seed)
        row = {"Model": f"`{name}`"}
        for tolerance in TOLERANCES:
            row[f"cuspde, tolerance {tolerance}"] = with_cuspde(
                flags.program, name, record, "--seed", flags.seed, "--tolerance", tolerance
            )
        for label, method, count in PEERS:
            start = time.process_time()
            means = method(MODELS[name], record.times, record.values, count, flags.seed)
            row[label] = record.cell(means, time.process_time() - start)
        rows.append(row)
    table = Table([flags.seed], rows)
    print(table.markdown())
    if not flags.only:
        table.write("filters")


if __name__ == "__main__":
    main()

"""Solves the equations with known answers, and rewrites the tables of docs/accuracy.md."""

import argparse
import json
import os
import statistics
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import cases
from cases import Case, Outcome
from page import Table

#: A solve warns of an error above this.
WARNING_LEVEL = 0.01


class Cache:
    """Finished solves, kept as lines of JSON if there is a file."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        self.lock = threading.Lock()
        self.outcomes: dict[tuple[str, int, tuple[str, ...]], Outcome] = {}
        for line in file.read_text().splitlines() if file and file.exists() else []:
            entry = json.loads(line)
            self.outcomes[entry["label"], entry["seed"], tuple(entry["flags"])] = Outcome(**entry["outcome"])

    def find(self, label: str, seed: int, flags: Sequence[str]) -> Outcome | None:
        return self.outcomes.get((label, seed, tuple(flags)))

    def add(self, label: str, seed: int, flags: Sequence[str], outcome: Outcome) -> None:
        if self.file:
            entry = {"label": label, "seed": seed, "flags": flags, "outcome": asdict(outcome)}
            with self.lock, self.file.open("a") as lines:
                lines.write(json.dumps(entry) + "\n")


def error_cells(outcomes: Sequence[Outcome]) -> dict[str, str]:
    errors = [outcome.error for outcome in outcomes]
    cells = {"Error": f"{statistics.median(errors):.1e}"}
    if len(errors) > 1:
        cells = {"Median error": cells["Error"], "Worst": f"{max(errors):.1e}"}
    return cells | {"`accuracy`": f"{statistics.median(outcome.claim for outcome in outcomes):.1e}"}


def seconds_cell(outcomes: Sequence[Outcome]) -> str:
    return f"{statistics.median(outcome.seconds_per_path for outcome in outcomes):.1f}"


def gradient_cell(case: Case, outcomes: Sequence[Outcome]) -> str:
    errors = [outcome.gradient_error for outcome in outcomes if outcome.gradient_error is not None]
    return f"{statistics.median(errors):.1e} ({case.gradient_limit:.0e})" if errors else ""


class Survey:
    def __init__(self, flags: argparse.Namespace) -> None:
        self.program: Path = flags.program
        self.seeds = range(1, flags.seeds + 1)
        self.only: set[str] = set(flags.only)
        self.jobs: int = flags.jobs
        self.cache = Cache(flags.cache)
        self.matched: set[str] = set()
        self.faults: list[str] = []

    def is_chosen(self, case: Case) -> bool:
        names = self.only & {case.label, case.label.partition(",")[0]}
        self.matched |= names
        return bool(names) or not self.only

    def solve(self, case: Case, seed: int, flags: Sequence[str]) -> Outcome:
        outcome = self.cache.find(case.label, seed, flags)
        if not outcome:
            outcome = case.run(self.program, seed, flags)
            self.cache.add(case.label, seed, flags, outcome)
        figures = f"{outcome.error:.1e}, claimed {outcome.claim:.1e}, {outcome.seconds_per_path:.1f} s a path"
        sys.stderr.write(
            " ".join([f"{case.label}, seed {seed}: {figures}", *flags, *outcome.warnings]) + "\n"
        )
        return outcome

    def run(
        self, group: Sequence[Case], seeds: Sequence[int], *flags: str
    ) -> list[tuple[Case, list[Outcome]]]:
        """Each chosen case with its outcome for each seed. A seed is finished before the next begins."""
        chosen = list(filter(self.is_chosen, group))
        solves = [(case, seed, flags) for seed in seeds for case in chosen]
        with ThreadPoolExecutor(self.jobs) as pool:
            outcomes = list(pool.map(lambda solve: self.solve(*solve), solves))
        return [(case, outcomes[index :: len(chosen)]) for index, case in enumerate(chosen)]

    def judge_warnings(self, case: Case, outcomes: list[Outcome], level: float = WARNING_LEVEL) -> None:
        """A warning is a false alarm where the error and the claim are both under `level`."""
        if any(outcome.warnings and max(outcome.error, outcome.claim) < level for outcome in outcomes):
            self.faults.append(f"{case.label} draws a warning")

    def limited(self, case: Case, outcomes: list[Outcome]) -> dict[str, str]:
        """The cells of a case that must keep to its limit."""
        assert case.limit
        if sum(outcome.error <= case.limit for outcome in outcomes) < 0.8 * len(outcomes):
            self.faults.append(f"{case.label} misses its limit")
        return error_cells(outcomes) | {
            "Limit": f"{case.limit:.1e}",
            "Seconds a path": seconds_cell(outcomes),
        }

    def regions(self) -> Table:
        return self.over_regions(cases.regions(cases.REGIONS))

    def wider(self) -> Table:
        return self.over_regions(cases.regions(cases.WIDER))

    def over_regions(self, group: Sequence[Case]) -> Table:
        rows = []
        for case, outcomes in self.run(group, self.seeds):
            assert case.limit
            if any(outcome.error > max(3 * outcome.claim, case.limit / 2) for outcome in outcomes):
                self.faults.append(f"{case.label} has over three times the error that it claims")
            self.judge_warnings(case, outcomes)
            rows.append(
                {
                    "Problem": case.label,
                    "d": str(len(cases.region_of(Path(case.problem))[0])),
                    **error_cells(outcomes),
                    "Limit": f"{case.limit:.0e}",
                    "Seconds": seconds_cell(outcomes),
                }
                | (
                    {"∇u (limit)": gradient_cell(case, outcomes)}
                    if any(one.gradients for one in group)
                    else {}
                )
            )
        return Table(self.seeds, rows)

    def paper(self) -> Table:
        dims = {cases.paper_table(dim).label: dim for dim in cases.PAPER}
        rows = []
        for case, outcomes in self.run([cases.paper_table(dim) for dim in cases.PAPER], self.seeds):
            dim = dims[case.label]
            self.judge_warnings(case, outcomes)
            rows.append(
                {"d": str(dim), "The paper": f"{cases.PAPER[dim][2]:.2e}"} | self.limited(case, outcomes)
            )
        return Table(self.seeds, rows)

    def recipe(self) -> Table:
        dims = {cases.paper_table(dim).label: dim for dim in cases.PAPER}
        slowest_first = [cases.paper_table(dim) for dim in reversed(cases.PAPER)]
        rows = []
        for case, (ours,) in reversed(self.run(slowest_first, [1], "--recipe", "paper", "--runs", "5")):
            dim = dims[case.label]
            theirs = cases.PAPER[dim][2]
            if not ours.error <= 2 * theirs:
                self.faults.append(f"the paper's recipe at d = {dim} has over twice the paper's error")
            rows.append(
                {
                    "d": str(dim),
                    "The paper": f"{theirs:.2e}",
                    "`--recipe paper --runs 5`": f"{ours.error:.1e}",
                    "Ratio": f"{ours.error / theirs:.2f}",
                }
            )
        return Table([1], rows)

    def catalog(self) -> Table:
        rows = []
        for case, outcomes in self.run(cases.catalog(), self.seeds):
            self.judge_warnings(case, outcomes, level=float("inf"))
            rows.append({"Problem": case.label} | self.limited(case, outcomes))
        return Table(self.seeds, rows)

    def manufactured(self) -> Table:
        rows = []
        for case, outcomes in self.run(cases.manufactured(), [1]):
            self.judge_warnings(case, outcomes)
            last = {"Seconds": seconds_cell(outcomes), "Warnings": str(len(outcomes[0].warnings))}
            rows.append({"Equation": case.label} | error_cells(outcomes) | last)
        return Table([1], rows)

    def check(self) -> Table:
        group = [cases.paper_table(5), *(case for case in cases.catalog() if not case.score)]
        rows = []
        ratios = []
        for case, (outcome,) in self.run(group, [1], "--check"):
            assert outcome.estimate
            ratios.append(outcome.error / outcome.estimate)
            rows.append(
                {
                    "Problem": case.label,
                    "Error": f"{outcome.error:.1e}",
                    "Estimate": f"{outcome.estimate:.1e}",
                    "Error / estimate": f"{ratios[-1]:.2f}",
                }
            )
        if not self.only and (
            sum(ratio < 3 for ratio in ratios) < 0.9 * len(ratios) or statistics.median(ratios) < 0.1
        ):
            self.faults.append("the estimates of --check are off")
        return Table([1], rows)


TABLES: dict[str, Callable[[Survey], Table]] = {
    table.__name__: table
    for table in (
        Survey.regions,
        Survey.wider,
        Survey.paper,
        Survey.recipe,
        Survey.catalog,
        Survey.manufactured,
        Survey.check,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", action="append", choices=TABLES, help="may be repeated; default all")
    parser.add_argument("--seeds", type=int, default=3, help="use seeds 1 to this; default 3")
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="LABEL",
        help="solve only these cases, by label or its part before the comma; the page is left as it is",
    )
    parser.add_argument(
        "--cache",
        type=Path,
        help="a file of finished solves, to reuse and add to; use a new one for a new build",
    )
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="solves at a time")
    parser.add_argument("--program", type=Path, default=cases.PROGRAM)
    flags = parser.parse_args()
    if min(flags.seeds, flags.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    survey = Survey(flags)
    for name in flags.table or TABLES:
        table = TABLES[name](survey)
        if table.rows:
            print(f"{name}. {table.markdown()}", flush=True)
        if not flags.only:
            table.write(name)
    survey.faults += [f"no case is labelled {label}" for label in sorted(survey.only - survey.matched)]
    if survey.faults:
        sys.exit("\n".join(survey.faults))


if __name__ == "__main__":
    main()

"""Solves the equations with known answers, and rewrites the tables of docs/accuracy.md."""

import argparse
import os
import re
import statistics
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import cases
from cases import ROOT, Case, Outcome

PAGE = ROOT / "docs" / "accuracy.md"
PROGRAM = ROOT / "build" / "bin" / "cuspde"


class Survey:
    def __init__(self, seeds: int) -> None:
        self.seeds = range(1, seeds + 1)
        self.faults: list[str] = []

    def run(self, group: Sequence[Case], seeds: Sequence[int], *flags: str) -> list[list[Outcome]]:
        """[case][seed], each solve on a core of its own."""

        def solve(case: Case, seed: int) -> Outcome:
            outcome = case.run(PROGRAM, seed, ["--threads", "1", *flags])
            print(
                f"{case.label}, seed {seed}: {outcome.error:.1e}", *flags, *outcome.warnings, file=sys.stderr
            )
            return outcome

        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            futures = [[pool.submit(solve, case, seed) for seed in seeds] for case in group]
            return [[future.result() for future in row] for row in futures]

    def judged(self, case: Case, outcomes: list[Outcome]) -> str:
        """The cells for the median and worst errors, the limit and the seconds."""
        errors = [outcome.error for outcome in outcomes]
        if case.limit and sum(error <= case.limit for error in errors) < 0.8 * len(errors):
            self.faults.append(f"{case.label} misses its limit")
        if any(outcome.warnings for outcome in outcomes):
            self.faults.append(f"{case.label} draws a warning")
        seconds = statistics.median(outcome.seconds_per_path for outcome in outcomes)
        return f"{statistics.median(errors):.1e} | {max(errors):.1e} | {case.limit:.1e} | {seconds:.1f}"

    def paper(self) -> list[str]:
        group = [cases.paper_table(dim) for dim in cases.PAPER]
        lines = ["d | The paper | Median | Worst | Limit | Seconds a path"]
        for dim, case, outcomes in zip(cases.PAPER, group, self.run(group, self.seeds), strict=True):
            lines.append(f"{dim} | {cases.PAPER[dim][2]:.2e} | {self.judged(case, outcomes)}")
        return lines

    def recipe(self) -> list[str]:
        group = [cases.paper_table(dim) for dim in cases.PAPER]
        results = self.run(group[::-1], [1], "--recipe", "paper", "--runs", "5")[::-1]
        lines = ["d | The paper | `--recipe paper --runs 5` | Ratio"]
        for (dim, (_, _, theirs, _)), (ours,) in zip(cases.PAPER.items(), results, strict=True):
            if not ours.error <= 2 * theirs:
                self.faults.append(f"the paper's recipe at d = {dim} has over twice the paper's error")
            lines.append(f"{dim} | {theirs:.2e} | {ours.error:.1e} | {ours.error / theirs:.2f}")
        return lines

    def catalog(self) -> list[str]:
        group = cases.catalog()
        lines = ["Problem | Median | Worst | Limit | Seconds a path"]
        for case, outcomes in zip(group, self.run(group, self.seeds), strict=True):
            lines.append(f"{case.label} | {self.judged(case, outcomes)}")
        return lines

    def manufactured(self) -> list[str]:
        group = cases.manufactured()
        lines = ["Equation | Error | Seconds | Warnings"]
        for case, (outcome,) in zip(group, self.run(group, [1]), strict=True):
            cells = f"{outcome.error:.1e} | {outcome.seconds_per_path:.1f} | {len(outcome.warnings)}"
            lines.append(f"{case.label} | {cells}")
        return lines

    def check(self) -> list[str]:
        group = [cases.paper_table(5), *(case for case in cases.catalog() if not case.score)]
        lines = ["Problem | Error | Estimate | Error / estimate"]
        ratios = []
        for case, (outcome,) in zip(group, self.run(group, [1], "--check"), strict=True):
            assert outcome.estimate
            ratios.append(outcome.error / outcome.estimate)
            lines.append(f"{case.label} | {outcome.error:.1e} | {outcome.estimate:.1e} | {ratios[-1]:.2f}")
        if sum(ratio < 3 for ratio in ratios) < 0.9 * len(ratios) or statistics.median(ratios) < 0.1:
            self.faults.append("the estimates of --check are off")
        return lines


def markdown(lines: list[str]) -> str:
    rule = "|---" * (lines[0].count(" | ") + 1) + "|"
    heading, *rows = (f"| {line} |" for line in lines)
    return "\n".join([heading, rule, *rows])


def main() -> None:
    tables: dict[str, Callable[[Survey], list[str]]] = {
        table.__name__: table
        for table in (Survey.paper, Survey.recipe, Survey.catalog, Survey.manufactured, Survey.check)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", action="append", choices=tables, help="may be repeated; default all")
    parser.add_argument("--seeds", type=int, default=5, help="with other than 5, the page is left as it is")
    flags = parser.parse_args()
    survey = Survey(flags.seeds)
    for name in flags.table or tables:
        table = markdown(tables[name](survey))
        print(table, end="\n\n", flush=True)
        if flags.seeds == 5:
            place = rf"(<!-- table: {name} -->\n)(\|.*\n)*"
            PAGE.write_text(re.sub(place, rf"\g<1>{table}\n", PAGE.read_text()))
    if survey.faults:
        sys.exit("\n".join(survey.faults))


if __name__ == "__main__":
    main()

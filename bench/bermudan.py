"""Sets a Bermudan basket beside QuantLib's Longstaff-Schwartz engine, and rewrites that table."""

import argparse
import math
import statistics
import time
from pathlib import Path

import cases
import QuantLib as ql  # noqa: N813
from page import Table

ASSETS, DATES, YEARS = 5, 9, 3
SPOT = STRIKE = 100.0
RATE, DIVIDEND, VOLATILITY = 0.05, 0.1, 0.2
#: The degree of the regression's polynomials, and the paths that fit and then price the stopping rule.
ENGINES = [(2, 10_000), (2, 100_000), (3, 100_000)]
TOLERANCES = [1e-2, 3e-3, 1e-3]


def longstaff_schwartz(degree: int, paths: int, seed: int) -> tuple[float, float]:
    """The price and the CPU seconds. The engine may exercise at each of its time steps."""
    today = ql.Date(1, 1, 2021)
    ql.Settings.instance().evaluationDate = today
    days = ql.Actual365Fixed()
    rate, dividend = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (RATE, DIVIDEND))
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), VOLATILITY, days)
    )
    asset = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(SPOT)), dividend, rate, volatility)
    correlation = [[float(i == j) for j in range(ASSETS)] for i in range(ASSETS)]
    payoff = ql.MaxBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, STRIKE))
    option = ql.BasketOption(payoff, ql.AmericanExercise(today, today + 365 * YEARS))
    option.setPricingEngine(
        ql.MCAmericanBasketEngine(
            ql.StochasticProcessArray([asset] * ASSETS, correlation),
            "pseudorandom",
            timeSteps=DATES,
            antitheticVariate=True,
            requiredSamples=paths,
            seed=seed,
            nCalibrationSamples=paths // 4,
            polynomOrder=degree,
        )
    )
    start = time.process_time()
    return option.NPV(), time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="use seeds 1 to this; default 3")
    parser.add_argument("--program", type=Path, default=cases.PROGRAM)
    flags = parser.parse_args()
    case = cases.region("bermudan-best-of-5", cases.WIDER)
    truth = case.values[0]
    seeds = range(1, flags.seeds + 1)
    results: dict[str, list[tuple[float, float]]] = {}
    for seed in seeds:
        for tolerance in TOLERANCES:
            words = ("solve", case.problem, "--seed", seed, "--tolerance", tolerance)
            report, seconds = cases.report_of(flags.program, *words)
            price = report["paths"][0]["points"][0]["u"][0]
            results.setdefault(f"`cuspde solve --tolerance {tolerance:g}`", []).append((price, seconds))
        for degree, paths in ENGINES:
            label = f"QuantLib {ql.__version__}, degree {degree}, {paths:,} pairs of paths"
            results.setdefault(label, []).append(longstaff_schwartz(degree, paths, seed))
    rows = [
        {
            "Method": label,
            "Mean price": f"{statistics.mean(price for price, _ in runs):.3f}",
            "Error": f"{math.hypot(*(price / truth - 1 for price, _ in runs)) / math.sqrt(len(runs)):.1e}",
            "Seconds": f"{statistics.median(seconds for _, seconds in runs):.1f}",
        }
        for label, runs in results.items()
    ]
    table = Table(seeds, rows)
    print(table.markdown())
    table.write("bermudan")


if __name__ == "__main__":
    main()

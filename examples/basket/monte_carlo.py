"""Reads cuspde's JSON for basket.toml on standard input, and prices the same points by Monte Carlo."""

import json
import math
import random
import statistics
import sys

RATE, RHO, STRIKE, PAIRS = 0.03, 0.4, 100.0, 100_000


def price(spots: list[float]) -> tuple[float, float]:
    """With its standard error. The basket's own mean is known, and serves as a control variate."""
    rng = random.Random(0)
    vols = [0.15 + 0.2 * i / len(spots) for i in range(len(spots))]
    medians = [spot * math.exp(RATE - vol**2 / 2) for spot, vol in zip(spots, vols, strict=True)]
    forward = statistics.fmean(spots) * math.exp(RATE)
    payoffs = []
    for _ in range(PAIRS):
        market = rng.gauss(0, math.sqrt(RHO))
        growths = [math.exp(vol * rng.gauss(market, math.sqrt(1 - RHO))) for vol in vols]
        baskets = [
            sum(m * g**sign for m, g in zip(medians, growths, strict=True)) / len(spots) for sign in (1, -1)
        ]
        payoffs.append(sum(max(b - STRIKE, 0) - (b - forward) / 2 for b in baskets) / 2 * math.exp(-RATE))
    return statistics.fmean(payoffs), statistics.stdev(payoffs) / math.sqrt(PAIRS)


def main() -> None:
    print("mean spot    cuspde  Monte Carlo")
    for point in json.load(sys.stdin)["paths"][0]["points"]:
        value, error = price(point["x"])
        print(f"{statistics.fmean(point['x']):9.1f} {point['u'][0]:9.3f} {value:8.3f} ± {error:.3f}")
        if not abs(point["u"][0] - value) < 4 * error + 2e-3 * value:
            sys.exit("The two prices disagree.")


if __name__ == "__main__":
    main()

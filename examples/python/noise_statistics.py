"""Statistics of du = (Δu + u − u³) dt + 0.8 u dB in five dimensions, over many noise paths.

python noise_statistics.py [PATHS]
"""

import sys

import numpy as np
from matplotlib import pyplot

import cuspde

paths = int(sys.argv[1]) if len(sys.argv) > 1 else 200

problem = cuspde.Problem(
    name="noisy Allen-Cahn",
    dim=5,
    horizon=0.5,
    region=(-1, 1),
    diffusion=lambda dW: np.sqrt(2) * dW,
    driver=lambda u: u - u**3,
    noise=lambda u, dB: 0.8 * u * dB,
    initial=lambda x: 1 / (2 + 0.4 * x @ x),
)
# The spread over paths is far above 1%, so a small solve on each is enough.
solution = cuspde.solve(problem, paths=paths, steps=10, iterations=100, width=16)
print(solution)

u = solution(np.zeros(5))  # one value for each path
print(f"u(T, 0) has the mean {u.mean():.3f} ± {u.std(ddof=1) / np.sqrt(paths):.3f}")
print("and the quartiles", np.quantile(u, [0.25, 0.5, 0.75]).round(3))

figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
solution.plot("time", path=[0, 1], ax=left)
middle.hist(u, bins="auto")
middle.set(xlabel="u(T, 0)", ylabel="paths")
solution.plot("map", ax=right)
figure.savefig("noise_statistics.png", dpi=80)

"""The price and deltas of a call on the average of ten correlated assets, beside plain Monte Carlo.

python basket.py [TOLERANCE]
"""

import sys

import numpy as np
from matplotlib import pyplot

import cuspde

tolerance = float(sys.argv[1]) if len(sys.argv) > 1 else 5e-3

dim, rate, strike = 10, 0.03, 100.0
vol = 0.15 + 0.2 * np.arange(dim) / dim
root = np.linalg.cholesky(0.4 + 0.6 * np.eye(dim))  # of the correlations

problem = cuspde.Problem(
    name="basket call",
    dim=dim,
    horizon=1.0,
    region=(90, 110),
    drift=lambda x: rate * x,
    diffusion=lambda x, dW: vol * x * (root @ dW),
    driver=lambda u: -rate * u,
    terminal=lambda x: np.maximum(x.mean() - strike, 0),
)
solution = cuspde.solve(problem, tolerance=tolerance)
print(solution)

# The equation has no noise, so there is one path.
spot = np.full(dim, 100.0)
price, error = solution.refine(spot, path=0, tolerance=tolerance / 5)
deltas = solution.gradient(spot, path=0)

normals = np.random.default_rng(0).normal(size=(500_000, dim))
growth = np.exp(rate - vol**2 / 2 + vol * (normals @ root.T))
payoffs = np.exp(-rate) * np.maximum(growth @ spot / dim - strike, 0)
simulated_deltas = np.exp(-rate) * (payoffs > 0) @ growth / (dim * len(growth))

print(f"cuspde       {price:.3f} ± {error:.3f}, deltas {deltas.round(4)}")
interval = 1.96 * payoffs.std() / np.sqrt(len(payoffs))
print(f"Monte Carlo  {payoffs.mean():.3f} ± {interval:.3f}, deltas {simulated_deltas.round(4)}")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
levels = np.linspace(90, 110, 41)
for t in (0, 0.5, 0.9, 1):
    left.plot(levels, solution(np.outer(levels, np.ones(dim)), t, path=0), label=f"t = {t}")
left.set(xlabel="every asset's spot", ylabel="price")
left.legend()
right.plot(vol, deltas, "o", fillstyle="none", label="cuspde")
right.plot(vol, simulated_deltas, "+", label="Monte Carlo")
right.set(xlabel="the asset's volatility", ylabel="delta")
right.legend()
figure.savefig("basket.png", dpi=80)

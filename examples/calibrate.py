"""Finds the rates of infection and recovery that best explain a curve of cases, with SciPy."""

import absim
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Curve = NDArray[np.float64]


def infectious(beta: float, gamma: float, seed: int) -> Curve:
    params = {"people": 20_000, "beta": beta, "gamma": gamma, "initially_infectious": 0.01}
    run = absim.run("epidemic", params=params, steps=60, seed=seed)
    return run.series("infectious") / 20_000


# A run with known rates stands in for observed cases.
observed = infectious(beta=0.06, gamma=0.15, seed=99)


def misfit(rates: Curve) -> float:
    # With one seed for all trials, the misfit changes only because the rates do.
    return float(np.mean((infectious(rates[0], rates[1], seed=1) - observed) ** 2))


best = minimize(
    misfit, [0.1, 0.1], method="Nelder-Mead", bounds=[(0.01, 0.5)] * 2, options={"xatol": 1e-3}
)
print(f"beta {best.x[0]:.3f}, gamma {best.x[1]:.3f}, after {best.nfev} runs")

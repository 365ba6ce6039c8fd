"""Tells with SALib how much of the variance in an epidemic's peak each param explains."""

import absim
import pandas as pd
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling

bounds = {"beta": [0.04, 0.2], "gamma": [0.08, 0.16], "initially_infectious": [0.01, 0.012]}
problem = {"num_vars": len(bounds), "names": list(bounds), "bounds": list(bounds.values())}
samples = sampling.sample(problem, 64, calc_second_order=False, seed=1)

runs = absim.sweep(
    "epidemic",
    {"rows": pd.DataFrame(samples, columns=list(bounds))},
    params={"people": 3000},
    steps=60,
)

peaks = runs.table["infectious.max"].to_numpy(float)
indices = analysis.analyze(problem, peaks, calc_second_order=False, seed=1)
for name, total in zip(bounds, indices["ST"], strict=True):
    print(f"{name}: {total:.3f}")

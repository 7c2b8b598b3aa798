"""Step an estimator by hand, then run a small comparison. Usage: python examples/use_the_library.py"""

import numpy as np

import algorithms
import benchmarks
import datasets

trace = datasets.load("sim-ftm")
estimator = algorithms.create("ekf-fixed", sigma_m=1.0)
estimator.start(trace.scene)
fixes = [estimator.step(epoch) for epoch in trace.epochs]
errors_m = [np.hypot(*(fix.position_m - true_m)[:2]) for fix, true_m in zip(fixes, trace.truth_m, strict=True) if fix]
print(f"By hand: median error {np.median(errors_m):.2f} m")

results = benchmarks.run("sim-ftm", ["ls", "ekf-fixed:sigma_m=1|4"], out="results")
print(results.leaderboard[["rank", "algorithm", "h_median_m", "step_median_us"]].round(2).to_string(index=False))

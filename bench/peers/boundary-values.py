"""Bratu's and Troesch's problems by SciPy's solve_bvp, with exact Jacobians. Takes JSON and prints JSON.

Each is timed twice: with tol set to the accuracy wanted, as a user would set it, and at the loosest tol that turns out
to reach that accuracy, which only someone who knows the answer can find.
"""
import json
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.integrate import solve_bvp

job = json.load(sys.stdin)
points = np.array(job["points"])


def solve(curvature, slope, right, tol):
    """u'' = curvature(u), with u(0) = 0 and u(1) = right, from the straight line."""

    def jacobian(x, y):
        matrix = np.zeros((2, 2, x.size))
        matrix[0, 1] = 1
        matrix[1, 0] = slope(y[0])
        return matrix

    x = np.linspace(0, 1, 11)
    return solve_bvp(
        lambda x, y: np.vstack([y[1], curvature(y[0])]),
        lambda a, b: np.array([a[0], b[0] - right]),
        x,
        np.vstack([right * x, np.full(x.size, right)]),
        fun_jac=jacobian,
        tol=tol,
        max_nodes=100_000,
    )


def timed(problem, tol, expected):
    seconds = np.inf
    for _ in range(20):
        started = time.process_time()
        found = solve(*problem, tol)
        values = found.sol(points)[0]
        seconds = min(seconds, time.process_time() - started)
    return {"seconds": seconds, "error": np.abs(values - expected).max()} if found.success else None


def compare(problem, expected):
    runs = (timed(problem, tol, expected) for tol in 10 ** -np.arange(4, 10, 0.5))
    tuned = next((run for run in runs if run and run["error"] <= job["accuracy"]), None)
    return {"asked": timed(problem, job["accuracy"], expected), "tuned": tuned}


def problem_of(k):
    if k is None:
        return (lambda u: -np.exp(u), lambda u: -np.exp(u), 0.0)
    return (lambda u: k * np.sinh(k * u), lambda u: k * k * np.cosh(k * u), 1.0)


with np.errstate(all="ignore"):
    json.dump([compare(problem_of(one.get("k")), np.array(one["expected"])) for one in job["problems"]], sys.stdout)

"""The rotor's |S|^2 at many energies, as a SciPy user would compute it. Reads JSON on stdin and writes JSON.

Each script is run at looser and looser settings, and the quickest run that meets `accuracy` counts.
The judge is the first script at a very tight setting, on every tenth energy.
"""
import json
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import spherical_jn, spherical_yn

job = json.load(sys.stdin)
l = np.array(job["l"])
size = len(l)
coupling = np.array(job["coupling"])
centrifugal = np.diag(l * (l + 1.0))
span = (job["rMin"], job["rMax"])
squared = np.array(job["energies"])[:, None] - np.array(job["thresholds"])


def probabilities(k2, y, slope):
    k = np.sqrt(k2)[:, None]
    x, order = k * span[1], l[:, None]
    h = spherical_yn(order, x) - 1j * spherical_jn(order, x)
    dh = spherical_yn(order, x, True) - 1j * spherical_jn(order, x, True)
    jost = (x * h * slope - k * (h + x * dh) * y) / np.sqrt(k)
    return np.abs(np.linalg.solve(jost.T, jost.conj().T)) ** 2


def integrate(k2, rtol):
    """All the given energies as one system. Every channel is open, so the columns need no renormalising."""
    shape = (2, size, len(k2) * size)
    shift = np.repeat(k2.T, size, axis=1)

    def rate(r, state):
        y, slope = state.reshape(shape)
        w = (r**-12 - 2 * r**-6) * coupling + centrifugal / r**2
        return np.concatenate((slope, w @ y - shift * y)).ravel()

    start = np.zeros(shape)
    start[1] = np.tile(np.eye(size), len(k2))
    end = solve_ivp(rate, span, start.ravel(), "DOP853", t_eval=[span[1]], rtol=rtol, atol=rtol).y
    end = end.reshape(2, size, len(k2), size)
    return [probabilities(k2[at], *end[:, :, at]) for at in range(len(k2))]


def one_by_one(k2, rtol):
    return [integrate(row[None], rtol)[0] for row in k2]


def quickest(script, expected):
    for rtol in 10 ** -np.arange(4, 11, 0.5):
        if np.abs(np.array(script(squared[::10], rtol)) - expected).max() > job["accuracy"]:
            continue
        started = time.process_time()
        found = script(squared, rtol)
        seconds = time.process_time() - started
        return {"seconds": seconds, "error": np.abs(np.array(found[::10]) - expected).max()}


expected = np.array(one_by_one(squared[::10], 1e-11))
runs = {"oneByOne": quickest(one_by_one, expected), "stacked": quickest(integrate, expected)}
json.dump({"expected": expected.ravel().tolist(), **runs}, sys.stdout)

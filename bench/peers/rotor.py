"""The rotor's S at many energies, as a SciPy user would compute it. Reads JSON on stdin and writes JSON.

The judge is the usual script at a very tight setting, on every tenth energy. It gives the error of the S that is given,
and each script is timed at the loosest setting at which it is as accurate.
"""
import json
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import spherical_jn, spherical_yn
from sympy.physics.wigner import wigner_3j, wigner_6j

job = json.load(sys.stdin)
l = np.array(job["l"])
size = len(l)


def percival_seaton(j, l, j2, l2, total=job["J"]):
    angular = wigner_3j(j, 2, j2, 0, 0, 0) * wigner_3j(l, 2, l2, 0, 0, 0) * wigner_6j(j, l, total, l2, j2, 2)
    return (-1) ** (j + j2 + total) * np.sqrt((2 * j + 1) * (2 * j2 + 1) * (2 * l + 1) * (2 * l2 + 1)) * float(angular)


states = list(zip(job["j"], job["l"]))
f2 = np.array([[percival_seaton(*a, *b) for b in states] for a in states])
coupling = (np.eye(size) + job["anisotropy"] * f2) / job["kinetic"]
centrifugal = np.diag(l * (l + 1.0))
span = (job["rMin"], job["rMax"])
squared = (np.array(job["energies"])[:, None] - np.array(job["thresholds"])) / job["kinetic"]


def scattering(k2, y, slope):
    k = np.sqrt(k2)[:, None]
    x, order = k * span[1], l[:, None]
    h = spherical_yn(order, x) - 1j * spherical_jn(order, x)
    dh = spherical_yn(order, x, True) - 1j * spherical_jn(order, x, True)
    jost = (x * h * slope - k * (h + x * dh) * y) / np.sqrt(k)
    return np.linalg.solve(jost.T, jost.conj().T)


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
    return [scattering(k2[at], *end[:, :, at]) for at in range(len(k2))]


def one_by_one(k2, rtol):
    return [integrate(row[None], rtol)[0] for row in k2]


def quickest(script, expected, accuracy):
    for rtol in 10 ** -np.arange(5, 11, 0.25):
        if np.abs(np.array(script(squared[::10], rtol)) - expected).max() > accuracy:
            continue
        started = time.process_time()
        found = script(squared, rtol)
        seconds = time.process_time() - started
        return {"seconds": seconds, "error": np.abs(np.array(found[::10]) - expected).max()}


expected = np.array(one_by_one(squared[::10], 1e-11))
error = np.abs((np.array(job["re"]) + 1j * np.array(job["im"]))[::10] - expected).max()
runs = {"oneByOne": quickest(one_by_one, expected, error), "stacked": quickest(integrate, expected, error)}
json.dump({"error": error, **runs}, sys.stdout)

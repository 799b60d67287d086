"""SciPy's DOP853 on the Woods-Saxon and Kepler problems of bench/cases/integrators.ts. It prints JSON."""
import json
import math
import sys
import time

from scipy.integrate import solve_ivp

job = json.load(sys.stdin)


def woods_saxon(tolerance):
    def phase(energy):
        def slope(r, u):
            q = math.exp((r - 7) / 0.6)
            return [u[1], (-50 / (1 + q) + 50 * q / (0.6 * (1 + q) ** 2) - energy) * u[0]]

        k = math.sqrt(energy)
        u, du = solve_ivp(slope, (0, 15), [0, k], method="DOP853", rtol=tolerance, atol=tolerance).y[:, -1]
        return math.atan2(k * u, du) - 15 * k

    return [phase(energy) for energy in job["energies"]]


def kepler(tolerance):
    def slope(_, s):
        cube = (s[0] ** 2 + s[1] ** 2) ** 1.5
        return [s[2], s[3], -s[0] / cube, -s[1] / cube]

    e = job["eccentricity"]
    start = [1 - e, 0, 0, math.sqrt((1 + e) / (1 - e))]
    return list(solve_ivp(slope, (0, job["end"]), start, method="DOP853", rtol=tolerance, atol=tolerance).y[:2, -1])


def timed(solve, tolerance):
    started = time.perf_counter()
    values = solve(tolerance)
    return {"seconds": time.perf_counter() - started, "values": values}


print(json.dumps({solve.__name__: [timed(solve, t) for t in job["tolerances"]] for solve in (woods_saxon, kepler)}))

"""Woods-Saxon phase shifts as a SciPy user would get them, modulo pi. Reads JSON on stdin and writes JSON."""
import json
import math
import sys
import time

from scipy.integrate import solve_ivp


def phase_shift(energy, tolerance):
    def equation(r, y):
        e = math.exp((r - 7) / 0.6)
        return y[1], (-50 / (1 + e) + 50 * e / (0.6 * (1 + e) ** 2) - energy) * y[0]

    k = math.sqrt(energy)
    value, slope = solve_ivp(equation, (0, 15), (0, k), "DOP853", rtol=tolerance, atol=tolerance).y[:, -1]
    return math.atan2(k * value, slope) - 15 * k


job = json.load(sys.stdin)
started = time.perf_counter()
shifts = [phase_shift(energy, job["tolerance"]) for energy in job["energies"]]
print(json.dumps({"seconds": time.perf_counter() - started, "shifts": shifts}))

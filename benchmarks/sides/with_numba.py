"""SFPE case 13 as a user who knows Numba would write it: explicit in the enthalpy, on the same control volumes.

Temperature and Kirchhoff's potential are read from evenly spaced tables, and the step is 0.95 of the stable one.
"""

import numba
import numpy as np
from scipy.integrate import cumulative_trapezoid

from benchmarks.sides import best_of, report, task

SIDE, END, ENTRIES = 0.1, 10800, 16384


@numba.njit(fastmath=True)
def march(n, dt, steps, per_entry, temperatures, potentials):
    dx = SIDE / n
    enthalpy, u, theta = np.zeros((n + 1, n + 1)), np.empty((n + 1, n + 1)), np.empty((n + 3, n + 3))
    for step in range(steps + 1):
        for j in range(n + 1):
            for i in range(n + 1):
                at = enthalpy[j, i] / per_entry
                k = int(at)
                u[j, i] = temperatures[k] + (at - k) * (temperatures[k + 1] - temperatures[k])
                theta[j + 1, i + 1] = potentials[k] + (at - k) * (potentials[k + 1] - potentials[k])
        if step == steps:
            break
        for i in range(n + 3):
            theta[0, i], theta[n + 2, i] = theta[2, i], theta[n, i]
            theta[i, 0], theta[i, n + 2] = theta[i, 2], theta[i, n]
        for j in range(n + 1):
            for i in range(n + 1):
                around = theta[j, i + 1] + theta[j + 2, i + 1] + theta[j + 1, i] + theta[j + 1, i + 2]
                enthalpy[j, i] += dt / dx**2 * (around - 4 * theta[j + 1, i + 1])
        gas = 20 + 345 * np.log10(8 * step * dt / 60 + 1)
        for i in range(n + 1):
            for j, k in ((n, i), (i, n)):
                flux = 10 * (gas - u[j, k]) + 0.8 * 5.670374419e-8 * ((gas + 273.15) ** 4 - (u[j, k] + 273.15) ** 4)
                enthalpy[j, k] += 2 * dt / dx * flux
    return u


def main(intervals: int) -> None:
    u = np.linspace(20, 1220, 240_001)
    water = np.where(u < 100, 4187, np.where(u < 120, 4187 * (120 - u) / 20 + 2260e3 / 20, 0))
    capacity, conductivity = 2400 * 1000 + 50.1 * water, np.interp(u, [0, 200, 1000], [1.5, 0.7, 0.5])
    enthalpy, potential = (cumulative_trapezoid(values, u, initial=0) for values in (capacity, conductivity))
    even = np.linspace(0, enthalpy[-1], ENTRIES)
    tables = even[1], np.interp(even, enthalpy, u), np.interp(even, enthalpy, potential)
    dx, hot = SIDE / intervals, 10 + 4 * 0.8 * 5.67e-8 * 1400**3
    limit = min((capacity / conductivity).min() * dx**2 / 4, 2.4e6 / (4 * 0.5 / dx**2 + 4 * hot / dx))
    steps = int(END / (0.95 * limit)) + 1
    march(4, 1.0, 1, *tables)
    report(*best_of(lambda: lambda: march(intervals, END / steps, steps, *tables)), steps=steps)


main(**task())

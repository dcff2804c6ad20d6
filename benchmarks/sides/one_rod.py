"""One of the small rods, as a script of one's own would solve it."""

import sys

import netCDF4
import numpy as np
from scipy.linalg import lapack

fourier = 237 / (2700 * 897) / (0.3 / 48) ** 2
below = np.append(np.full(46, -fourier), -2 * fourier)
*factors, _ = lapack.dgttrf(below, np.full(48, 1 + 2 * fourier), np.full(47, -fourier))
u, saved = np.full(48, float(sys.argv[1])), []
for second in range(1, 2901):
    u = lapack.dgttrs(*factors, u)[0]
    if second % 400 == 100:
        saved.append(np.append(0, u))
with netCDF4.Dataset(sys.argv[2], "w") as file:
    file.createVariable("u", "f8", (file.createDimension("t", 8), file.createDimension("x", 49)))[:] = saved

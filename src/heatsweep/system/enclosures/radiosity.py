"""The net radiation method, for the grey, diffuse faces of one enclosure.

A face sends out the radiosity J = εE + (1 − ε)G, where E = σT⁴ is what it would emit if it were black. It receives the
irradiation G = F·J + Fₐ·Eₐ, where F has the view factors between the faces, and Fₐ those to an ambient that emits Eₐ.
So (I − (1 − ε)F)·J = εE + (1 − ε)·Fₐ·Eₐ. All are in W/m².
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.enclosures.enclosure import Enclosure, ViewFactors

_LEAST_EMISSIVITY = 1e-12  # with none at all the equations are singular, though no heat passes whatever they give


class Radiosity:
    """Solves for an enclosure's irradiation. It keeps the factors of the matrix while the emissivities stay."""

    def __init__(self, enclosure: Enclosure) -> None:
        self.enclosure = enclosure
        self._emissivity = np.empty(0)
        self._factors: Any = None
        self._response: np.ndarray | None = None

    @cached_property
    def views(self) -> ViewFactors:
        """The view factors. Checking and pricing a case do not need them, so they wait until they are used."""
        return self.enclosure.view_factors()

    def _factorised(self, emissivity: np.ndarray) -> Any:
        """Return the LU factors of the matrix's transpose, which LAPACK can make without a copy."""
        if not np.array_equal(emissivity, self._emissivity):
            matrix = (np.maximum(emissivity, _LEAST_EMISSIVITY) - 1)[:, None] * self.views.between
            matrix[np.diag_indices(len(matrix))] += 1
            self._factors = scipy.linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
            self._emissivity, self._response = emissivity, None
        return self._factors

    def irradiation(self, emissivity: np.ndarray, emitted: np.ndarray, ambient: np.ndarray) -> np.ndarray:
        """Return G, given each face's ε, εE and Eₐ."""
        from_ambient = self.views.to_ambient * ambient
        sent = emitted + (1 - emissivity) * from_ambient
        radiosity = scipy.linalg.lu_solve(self._factorised(emissivity), sent, trans=1, check_finite=False)
        return np.asarray(self.views.between @ radiosity + from_ambient)

    def response(self, emissivity: np.ndarray) -> np.ndarray:
        """Return the matrix ∂G/∂(εE), which is F·(I − (1 − ε)F)⁻¹."""
        factors = self._factorised(emissivity)
        if self._response is None:
            self._response = scipy.linalg.lu_solve(factors, self.views.between.T, check_finite=False).T
        return self._response

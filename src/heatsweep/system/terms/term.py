"""What every piece of physics offers to the heat balance dH/dt = Σ rate(u, t), which is a sum over the terms.

The unknowns u are temperatures in the study's degrees: first those of the grid's nodes, and then any that terms add.
Arrays over them have `System.shape`. Heat rates are in W, and positive into an unknown.
"""

import numpy as np

from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.parts.surface_nodes import SurfaceNodes


class Term:
    """One piece of physics: its heat rate, that rate's derivative, and the heat that it brings into the body.

    Rates and derivatives are added in place, so that a term which touches few nodes costs little.
    """

    is_linear: bool  # whether its rate is b(t) − K·u

    def add_heat_rate(self, u: np.ndarray, t: float, rate: np.ndarray) -> None:
        """Add the heat rate into each unknown to `rate`."""
        raise NotImplementedError

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        """Add minus the derivative of that rate by the unknowns."""
        raise NotImplementedError

    def heat_flows(self, u: np.ndarray, t: float) -> dict[SurfaceNodes, np.ndarray]:
        """Return the heat rate that it passes into each node of each surface. Tables list it by the surface's name."""
        return {}

    def generated(self, u: np.ndarray, t: float) -> np.ndarray | None:
        """Return the heat rate into each unknown that crosses no surface and is not conducted, if there is any.

        The caller must not change the array.
        """
        return None

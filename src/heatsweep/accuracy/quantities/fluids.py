"""The temperatures of baths, and of streams at their outlets, which a solve stores."""

import numpy as np

from heatsweep.accuracy.quantities.base import (
    FLUIDS,
    AnswerQuantity,
    CaseOnMesh,
    Column,
    ErrorSource,
    Known,
    QuantityOfInterest,
)


class FluidTemperatures(QuantityOfInterest):
    """The temperature of each of the problem's fluids."""

    def __init__(self, site: CaseOnMesh) -> None:
        self.columns = [
            Column(FLUIDS, fluid.name, site.problem.units.temperature, 1.0) for fluid in site.problem.fluids
        ]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        return measured if known.fluids is None else known.fluids

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        return np.broadcast_to(source.degrees[:, None], values.shape)


class FluidAnswer(AnswerQuantity):
    """The answer that is just a fluid's name."""

    kind = "fluid"
    is_a_sum = True

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        return super().finish(known.by_name[self.answer.uses[0]][:, None], known)

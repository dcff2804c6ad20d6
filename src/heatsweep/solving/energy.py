"""How well a result conserves energy: what is left over, as a share of the heat that moved.

Where next to none moved, the share is of a small part of the heat that is there, so that round-off reads as round-off.
"""

import numpy as np

from heatsweep.methods.stepping.state import State
from heatsweep.model.balance import Model
from heatsweep.solving.recorder import Recorder


def stored_heat(model: Model, state: State) -> float:
    """In the free nodes."""
    if state.heat is not None:
        return float(state.heat.sum(where=model.free))
    in_fixed = model.capacity.at(np.unravel_index(model.fixed, model.shape)) @ state.u.reshape(-1)[model.fixed]
    return model.capacity.total(state.u) - float(in_fixed)


def transient_imbalance(recorder: Recorder, state: State, stored_at_start: float) -> float:
    model = recorder.model
    gained = stored_heat(model, state) - stored_at_start
    passed = float(np.diff(model.problem.saves or (), prepend=0.0) @ recorder.gross_flows)
    capacity = sum(term.weight.sum * model.typical_slope(term.law) for term in model.capacities)
    return _share(gained - state.intake, abs(gained), abs(state.intake), passed, 1e-4 * capacity * recorder.size)


def steady_imbalance(recorder: Recorder, u: np.ndarray) -> float:
    model, source = recorder.model, recorder.model.source(0.0)
    made, gross = (0.0, 0.0) if source is None else (source.sum(), abs(source).sum())
    conductance = sum(rim.conductance.sum() * model.typical_slope(rim.law) for rim in model.rims)
    conductance += sum(abs(surface.stiffness(u.reshape(-1)[surface.nodes], 0.0)).sum() for surface in model.open)
    moved = (recorder.gross_flows[0] + gross) / 2
    return _share(recorder.heat_flows[0].sum() + made, moved, 1e-6 * conductance * recorder.size)


def _share(left_over: float, *scales: float) -> float:
    return float(abs(left_over) / max(scales)) if max(scales) else 0.0

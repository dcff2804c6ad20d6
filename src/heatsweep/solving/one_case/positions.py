"""A case's system, in each position of its switches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.solvers.interface.state import Stepper
from heatsweep.system.flows.flows import Flows
from heatsweep.system.system import System
from heatsweep.threads import ThreadPool

_KEPT_NODES = 2_000_000  # in the systems of all the positions that are kept, beyond two


@dataclass
class Position:
    """Whether each switch is on, the `system` that this gives, and any `stepper` that has been made for that."""

    are_on: tuple[bool, ...]
    system: System
    pool: ThreadPool
    stepper: Stepper | None = None

    @cached_property
    def flows(self) -> Flows:
        return Flows(self.system, self.pool)


class Positions:
    """Makes each position when it is first needed. A case without switches has only the one `at_rest`."""

    def __init__(self, system: System, threads: int) -> None:
        self.switches = system.problem.switches
        self.pool = ThreadPool(threads, system.grid.size)
        self.at_rest = Position(tuple(switch.rests_on for switch in self.switches), system, self.pool)
        self._kept: dict[tuple[bool, ...], Position] = {}
        self._latest: tuple[np.ndarray | None, Position] = None, self.at_rest

    def after(self, switchings: np.ndarray | None) -> Position:
        """Return the position after these rows of `State.switchings`."""
        if switchings is not self._latest[0]:  # it is asked at every step, and the rows are replaced, never changed
            self._latest = switchings, self._found(switchings)
        return self._latest[1]

    def _found(self, switchings: np.ndarray | None) -> Position:
        if switchings is None:
            return self.at_rest
        is_turned = np.bincount(switchings[:, 1].astype(int), minlength=len(self.switches)) % 2 == 1
        if not is_turned.any():
            return self.at_rest
        are_on = tuple((is_turned ^ self.at_rest.are_on).tolist())
        position = self._kept.pop(are_on, None) or self._made(are_on)
        if len(self._kept) * position.system.grid.size > _KEPT_NODES:
            del self._kept[next(iter(self._kept))]  # the one that has gone unused the longest
        self._kept[are_on] = position
        return position

    def shared_stepper(self, position: Position) -> Stepper | None:
        """Return a stepper for a position that shares the work of another position's, if there can be one."""
        made = [other.stepper for other in (self.at_rest, *self._kept.values()) if other.stepper]
        return made[0].switched_to(position.system) if made else None

    def _made(self, are_on: tuple[bool, ...]) -> Position:
        by_name = {switch.name: float(is_on) for switch, is_on in zip(self.switches, are_on, strict=True)}
        return Position(are_on, System(self.at_rest.system.mesh.with_switches(by_name)), self.pool)

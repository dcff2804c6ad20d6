"""Lets a transient that was stopped go on from where it was."""

import math
import os
import shutil
import time
import zipfile
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from heatsweep.results.atomic import replacing
from heatsweep.solvers.interface.state import State

INTERVAL = "HEATSWEEP_CHECKPOINT_SECONDS"  # the environment variable that sets the time between checkpoints
_LEAST_SECONDS = 1.0
_BUFFER_BYTES = 4_000_000


class Stopped(BaseException):
    """The job was asked to stop, and has saved what it can."""


class OutOfTime(Stopped):
    """The job has used the time that it may, and another must carry on."""


class Checkpoint:
    """The state, replaced atomically, beside an append-only spool of the frames saved so far.

    A netCDF file that was open when its writer died may be unreadable, so a resumed run writes it anew from the spool.
    """

    active: "Checkpoint | None" = None

    def __init__(self, folder: Path, deadline: float = math.inf) -> None:
        self.folder = folder
        self.deadline = deadline
        self.frames = 0
        self.seconds = 0.0  # of solving, before this run
        self.stop_requested = False
        self._has_stepped = False
        self._waiting: list[bytes] = []
        self._waiting_bytes = 0
        self._interval = float(os.environ.get(INTERVAL, 5))
        self._due = time.monotonic() + self._interval

    @staticmethod
    def _arrays(state: State) -> list[np.ndarray]:
        return [state.u] if state.enthalpy is None else [state.u, state.enthalpy]

    def restore(self, state: State) -> Iterator[list[np.ndarray]]:
        """Turns `state` into the one that was saved, and then yields the frames saved before the stop."""
        arrays = self._arrays(state)
        spool = self.folder / "frames"
        frame_bytes = sum(array.nbytes for array in arrays)
        try:
            with np.load(self.folder / "state.npz") as file:
                saved = {name: file[name] for name in file.files}
            if spool.stat().st_size < saved["frames"] * frame_bytes or saved["u"].shape != state.u.shape:
                raise ValueError
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            self.discard()
            return
        self.frames, self.seconds = int(saved["frames"]), float(saved["seconds"])
        for name in saved.keys() & {field.name for field in fields(State)}:
            setattr(state, name, saved[name] if saved[name].ndim else saved[name].item())
        state.history = list(state.history)
        os.truncate(spool, self.frames * frame_bytes)
        with spool.open("rb") as frames:
            for _ in range(self.frames):
                yield [np.fromfile(frames, count=array.size).reshape(array.shape) for array in arrays]

    def add_frame(self, state: State) -> None:
        """Append a saved time's fields to the spool, by way of a buffer."""
        self.frames += 1
        for array in self._arrays(state):
            self._waiting_bytes += array.nbytes
            if self._waiting_bytes > _BUFFER_BYTES:
                self._spill(array.data)
            else:
                self._waiting.append(array.tobytes())

    def _spill(self, more: memoryview | bytes = b"", sync: bool = False) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "frames").open("ab") as spool:
            spool.writelines([*self._waiting, more])
            if sync:
                spool.flush()
                os.fsync(spool.fileno())
        self._waiting, self._waiting_bytes = [], 0

    def is_due(self) -> bool:
        """Whether the state should be saved now. It is asked after each step."""
        if not self._has_stepped:  # a job that was slow to start still does some work
            self._has_stepped = True
            self.deadline = max(self.deadline, time.monotonic() + _LEAST_SECONDS)
        return self.stop_requested or time.monotonic() >= min(self._due, self.deadline)

    def save(self, state: State, seconds: float) -> None:
        """Save the state after `seconds` of solving. Then raises Stopped or OutOfTime, if the job must end."""
        began = time.monotonic()
        self._spill(sync=True)
        values = {name: value for name, value in vars(state).items() if value is not None}
        with replacing(self.folder / "state.npz") as partial, partial.open("wb") as file:
            np.savez(file, frames=self.frames, seconds=seconds, **values)
        if self.stop_requested:
            raise Stopped
        if began >= self.deadline:
            raise OutOfTime
        # A large state is saved less often, so that saving stays a small share of the run.
        self._due = time.monotonic() + max(self._interval, 20 * (time.monotonic() - began))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def request_stop(*_: object) -> None:
    """A signal handler: a transient saves itself at its next step, and anything else stops at once."""
    if Checkpoint.active is None:
        raise Stopped
    Checkpoint.active.stop_requested = True

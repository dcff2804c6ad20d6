"""The last field of an earlier dataset, read as an initial temperature."""

import glob
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.mesh.tensor.doubling import CONTACT_NODE, Doubling, both_sides
from heatsweep.problem.values.units import LENGTH, TEMPERATURE, Units
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.names import HEIGHTS, PREFIX, at_every_node


@dataclass(frozen=True)
class LastField:
    """A dataset's fields at its last saved time. They have its shape without t, but with both sides of any contact.

    If it has a `triangulation`, whose arrays are as the dataset names them, the fields run over the nodes of that.
    """

    nodes: dict[str, np.ndarray]  # in the order of the array's dimensions
    temperature: np.ndarray
    liquid_fraction: np.ndarray | None
    triangulation: dict[str, np.ndarray]

    @property
    def digest(self) -> str:
        """A hash of all the arrays, which tells whether the dataset has changed."""
        digest = hashlib.sha256(",".join(self.nodes).encode())
        for array in (*self.nodes.values(), self.temperature, self.liquid_fraction, *self.triangulation.values()):
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()


def is_foreign(path: Path) -> bool:
    """Whether a file is sound netCDF, but not the dataset of a case."""
    from heatsweep.results import netcdf

    try:
        with netcdf.open_mapped(path) as file:
            return not ("format_version" in file.ncattrs() and "u" in file.variables)
    except (OSError, RuntimeError):
        return False


def read_last_field(path: Path, units: Units) -> LastField:
    """Read a dataset's last field and its coordinates, converted to `units`. Refuses a file that cannot be read."""
    from heatsweep.results import netcdf

    if not path.exists():
        name = path.name.removesuffix(".nc").removesuffix(".*")
        alike = sorted(file.name for file in path.parent.glob(f"{glob.escape(name)}.*.nc"))
        hint = f" A dataset's name ends in its hash: did you mean {' or '.join(alike[:3])}?" if alike else ""
        raise Refusal(f"there is no file '{path}'.{hint}")
    try:
        with netcdf.open_for_reading(path) as file:
            return _last_field(file, units)
    except (OSError, IndexError, AttributeError, RuntimeError) as error:
        raise Refusal(f"cannot read '{path}' as a heatsweep dataset: {error}") from None


def _last_field(file: Any, units: Units) -> LastField:
    def in_length_unit(name: str, lengths: np.ndarray) -> np.ndarray:
        scale, _ = units.conversion(file[name].units, LENGTH)
        return lengths * scale

    file.set_auto_mask(False)
    field = file["u"]
    last = -1 if "t" in field.dimensions else ...
    scale, offset = units.conversion(field.units, TEMPERATURE)
    nodes = {axis: file[axis][:] for axis in field.dimensions if axis != "t"}
    fields = {name: file[name][last] for name in ("u", "liquid_fraction") if name in file.variables}
    if CONTACT_NODE in file.dimensions:
        doubling = Doubling.stored(nodes, file.variables)
        nodes = doubling.nodes
        for name, own in fields.items():
            on_contacts = file[both_sides(name)][:, last]
            fields[name] = doubling.restored(own[None], on_contacts[None])[0]

    triangulation = {name: file[name][...] for name in file.variables if name.startswith(PREFIX)}
    if triangulation:
        fields = {name: file[at_every_node(name)][last] for name in fields}
    if HEIGHTS in triangulation:
        nodes = nodes | {"z": triangulation.pop(HEIGHTS)}
    for name, array in triangulation.items():
        if array.dtype == float:
            triangulation[name] = in_length_unit(name, array)
    nodes = {axis: in_length_unit(axis, own) for axis, own in nodes.items()}
    return LastField(nodes, fields["u"] * scale + offset, fields.get("liquid_fraction"), triangulation)

"""Corrects the dataset of a refinement's finest grid, so that it holds the extrapolated values that are reported."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from heatsweep.accuracy.estimates.richardson import Estimate
from heatsweep.accuracy.quantities.base import FLUIDS, HEAT_FLOWS, CaseOnMesh
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.results.datasets.coupled import FLUID_TEMPERATURE
from heatsweep.results.datasets.layout import Layout, Sink, contact_variables
from heatsweep.results.datasets.writer import FieldWriter


@dataclass(frozen=True)
class SolvedGrid:
    """A solve whose fields have gone to a sink. `rest` is the remainder of its dataset."""

    site: CaseOnMesh
    rest: Layout
    quantities: Quantities
    fields: list[np.ndarray]  # its temperatures at each saved time, if it is a level of a refinement


def correct(finest: SolvedGrid, coarser: list[np.ndarray], fit: Estimate, sink: Sink) -> None:
    """Store u + (u − u₂)/3 in place of u, at each saved time at which a value was extrapolated.

    u₂ is the field on the grid of twice the spacing, from `coarser`. Heat flows and fluids get their best values.
    """
    case, grid, quantities = finest.site.case, finest.site.mesh.grid, finest.quantities
    is_of_one_time = [not column.is_over_whole_run for column in quantities.columns]
    is_extrapolated = np.isfinite(fit.best[:, is_of_one_time]).any(axis=1)
    if not is_extrapolated.any():
        return
    writer = FieldWriter(grid, sink)
    for row, (u, coarse) in enumerate(zip(finest.fields, coarser, strict=True)):
        if is_extrapolated[row]:
            corrected = u + grid.from_coarser(grid.on_coarser(u) - coarse) / 3
            u = finest.site.data_range.limited(corrected.reshape(1, -1), u[None]).reshape(u.shape)
        writer.put("u", row if case.problem.saves else None, partial(np.copyto, src=u))
    variables = finest.rest.variables
    if grid.doubling:
        variables |= contact_variables(case, grid.doubling, writer.on_contacts)
    for group, name in ((HEAT_FLOWS, "heat_flow"), (FLUIDS, FLUID_TEMPERATURE)):
        if columns := quantities.group(group):
            best = fit.best_of(quantities.values)[0][:, columns]
            variables[name] = replace(variables[name], data=best.T if case.problem.saves else best[0])

"""All that the checks ask of heatsweep, and how they report a failure."""

import numpy as np
from support import findings

import heatsweep

COARSE = 6  # intervals: enough for whatever must hold on any grid
# Of a value's scale. Newton's iteration stops within 1e-6 degrees, and small cells magnify that in a heat flow.
ROUND_OFF = 1e-6


class Failure(AssertionError):
    """Something that must hold does not. `studies` show it."""

    def __init__(self, message, *studies):
        super().__init__(message)
        self.studies = studies


class Refusal(Exception):
    """heatsweep would not solve the study of `body`."""

    def __init__(self, error, body, study):
        super().__init__(str(error))
        self.body = body
        self.study = study


def solve(body, study):
    """The dataset of the one case of `study`, which was written from `body`."""
    try:
        [case] = heatsweep.load_study(study).cases
        return heatsweep.solve(case, threads=1)
    except (heatsweep.StudyError, heatsweep.SolveError) as error:
        raise Refusal(error, body, study) from error


def estimate(body, study):
    """Each station and answer on the finest grid at the last time, with its error estimate, which may be NaN."""
    try:
        [finest] = findings(study).best()
    except (heatsweep.StudyError, heatsweep.SolveError) as error:
        raise Refusal(error, body, study) from error
    rows = zip(finest.quantities.columns, finest.quantities.values[-1], finest.errors[-1], strict=True)
    return {column.name: (value, error) for column, value, error in rows if column.group != "heat_flow"}


def values(dataset):
    """Each station and answer at the last time."""
    found = {}
    for variable, names in (("temperature", "station"), ("answer_value", "answer")):
        if variable in dataset:
            found |= _by_name(dataset[names], dataset[variable])
    return found


def flows(dataset):
    """The dataset's own heat flows at the last time."""
    return _by_name(dataset.boundary_name, dataset.heat_flow)


def _by_name(names, variable):
    at_the_end = variable.isel(t=-1, missing_dims="ignore")
    return dict(zip(names.values.tolist(), at_the_end.values.tolist(), strict=True))


def grid_points(dataset, axes):
    """The nodes, one a row. On a fitted grid the triangles' centres, as the same nodes may be joined otherwise."""
    if "fitted_points" not in dataset:
        return np.stack(np.meshgrid(*(dataset[axis].values for axis in axes)), axis=-1).reshape(-1, len(axes))
    plane = dataset.fitted_points.values[dataset.fitted_triangles.values].mean(axis=1)
    if len(axes) == 2:
        return plane
    return np.vstack([np.column_stack([plane, np.full(len(plane), z)]) for z in dataset.fitted_z.values])


def require_near(what, found, right, tolerance, *studies):
    if not abs(found - right) <= tolerance:  # so that NaN fails too
        raise Failure(f"{what}: {found:.9g}, but must be {right:.9g} within {tolerance:.2g}", *studies)

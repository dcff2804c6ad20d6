"""Tells a file in long form, whose rows belong to several series that a column of labels tells apart."""

import re
from itertools import groupby

import numpy as np

from heatsweep.refusals import Refusal
from heatsweep.study.files.layout import FileColumn

_NAMES_A_SERIES = re.compile(
    r"(?:sensor|probe|channel|ch|thermocouple|logger|device|station|stn|site|location|series|variable|parameter|tag"
    r"|entity|material|specimen|kanal|fühler|messstelle|capteur|sonde|sonda)s?[ _.-]?(?:id|name|no\.?|nr\.?|number|#)?",
    re.IGNORECASE,
)
_COULD_NAME_A_SERIES = re.compile(r"(?:.*[ _])?(?:id|name|label|position)", re.IGNORECASE)
_MOST_LISTED = 4
_ZIGZAG = 3  # how many times more the values must change from row to row than within each label


def doubt_series(column: FileColumn, labels: list[str], values: np.ndarray, is_timed: bool) -> str | None:
    """Refuses several series in time that `column` names. Returns a warning where they can only be suspected.

    `labels` are its cells, and `values` the table's in the same rows.
    """
    is_known = np.isfinite(values) & np.array([label != "" for label in labels])
    labels = [label for label, known in zip(labels, is_known, strict=True) if known]
    distinct = list(dict.fromkeys(labels))
    if not 1 < len(distinct) < len(labels):
        return None
    said = f"the column {column.label} holds {', '.join(repr(label[:20]) for label in distinct[:_MOST_LISTED])}"
    remedy = "Keep the rows of one, or give each a column of its own"
    # A column called `Sensor` may also hold that sensor's readings.
    is_named = _names_series(column) and not any(
        "." in label or "," in label for label in distinct if column.has_values
    )
    take_turns = len(list(groupby(labels))) > len(distinct)
    is_cycle = 2 * len(distinct) <= len(labels) and labels[len(distinct) :] == labels[: -len(distinct)]
    if is_named and is_timed and (is_cycle or (take_turns and not column.has_values)):
        raise Refusal(f"{said} by turns, so its rows are several series. {remedy}")
    is_text = not column.has_values
    is_likely = (is_named and is_text) or (is_cycle and _COULD_NAME_A_SERIES.fullmatch(column.heading.name))
    if is_likely or ((is_cycle or is_text or is_named) and _zigzags(labels, values[is_known])):
        return f"{said}, so its rows may be several series, but they were read as one. {remedy}"
    return None


def _names_series(column: FileColumn) -> bool:
    return column.heading.unit is None and bool(_NAMES_A_SERIES.fullmatch(column.heading.name))


def _zigzags(labels: list[str], values: np.ndarray) -> bool:
    """Whether the values usually change far more from one row to the next than between the rows of one label."""
    order = np.argsort(labels, kind="stable")
    ordered = np.array(labels)[order]
    within = abs(np.diff(values[order]))[ordered[1:] == ordered[:-1]]
    return len(within) > 1 and bool(np.median(abs(np.diff(values))) > _ZIGZAG * within.mean())

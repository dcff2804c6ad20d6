"""The benchmarks' problems, as studies. The scripts in sides/ state the same ones for each peer."""

from typing import Any

Study = dict[str, Any]
_UNIT = {"conductivity": 1, "density": 1, "specific_heat": 1}


def _body(intervals: int, ndim: int, method: str, **keys: Any) -> Study:
    return {
        "domain": {axis: [0, 1] for axis in "xyz"[:ndim]},
        "materials": {"unit": _UNIT, "insert": {**_UNIT, "conductivity": 50, "density": 3}},
        "sweep": {"material": "unit", "method": method, "resolution": intervals},
        "figures": False,
        **keys,
    }


def _timed(step: float, steps: int, saves: int = 1) -> Study:
    end = step * steps
    return {"end": end, "step": step, "save": {"start": end / saves, "every": end / saves}}


def quench(intervals: int, ndim: int, method: str, step: float, steps: int, saves: int = 1) -> Study:
    """A unit square or cube at 1 degree, its sides suddenly at 0."""
    return _body(
        intervals, ndim, method, initial=1, boundaries={"others": {"temperature": 0}}, time=_timed(step, steps, saves)
    )


def plate(intervals: int) -> Study:
    """Steady, with sin(πx) along the top and 0 on the other sides."""
    return _body(intervals, 2, "auto", boundaries={"top": {"temperature": "sin(pi*x)"}, "others": {"temperature": 0}})


def composite(intervals: int, ndim: int = 2, method: str = "auto", step: float = 0, steps: int = 0) -> Study:
    """An insert that conducts 50 times better, between a side at 1 degree and a side that convects to 0."""
    sides = {"x_min": {"temperature": 1}, "x_max": {"convection": {"h": 10, "ambient": 0}}, "others": "insulated"}
    box = {"x": [0.25, 0.5], **{axis: [0.25, 0.75] for axis in "yz"[: ndim - 1]}}
    timing = {"initial": 0, "time": _timed(step, steps)} if steps else {}
    return _body(intervals, ndim, method, boundaries=sides, regions=[{"material": "insert", **box}], **timing)


def rods(count: int) -> Study:
    """Small cases by the thousand: 48 intervals and 2,900 implicit steps each."""
    return {
        "domain": {"x": [0, 0.3]},
        "parameters": {"start": 0},
        "initial": "start",
        "boundaries": {"left": {"temperature": 0}, "right": "insulated"},
        "time": {"end": 2900, "step": 1, "save": {"start": 100, "every": 400}},
        "sweep": {
            "material": "aluminium",
            "method": "implicit",
            "resolution": 48,
            "start": {"from": 1, "to": count, "count": count},
        },
        "figures": False,
    }

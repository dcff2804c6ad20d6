"""A study with no `domain` has the box round its regions."""

import pytest

import heatsweep

BALL = {"name": "air", "circle": {"centre": [0, 1], "radius": 10}, "outside": True, "surface": {"temperature": 0}}


def load(regions, **keys):
    study = {"regions": regions, "boundaries": {"others": {"temperature": 0}}, "errors": False}
    return heatsweep.load_study({**study, "sweep": {"material": "glass", "resolution": 4}, **keys})


def oak(**extent):
    return {"material": "oak", **extent}


@pytest.mark.parametrize(
    ("regions", "keys", "domain"),
    [
        ([oak(x=[1, 2]), oak(x=[4, 5])], {}, {"x": (1, 5)}),
        ([oak(r=[1, 2]), oak(z=[0, 3])], {"geometry": "cylinder"}, {"r": (1, 2), "z": (0, 3)}),
        ([oak(polygon=[[0, 0], [2, 0], [1, 3]], z=[0, 1])], {}, {"x": (0, 2), "y": (0, 3), "z": (0, 1)}),
        ([BALL], {}, {"x": (-11, 11), "y": (-10, 12)}),
        ([BALL], {"geometry": "cylinder"}, {"r": (0, 11), "z": (-10, 12)}),
        ([oak(x=[0, 1]), oak(x=[3, "3 + d"])], {"parameters": {"d": 0}}, {"x": (0, 1)}),
    ],
)
def test_the_box(regions, keys, domain):
    assert load(regions, **keys).cases[0].problem.domain == domain


@pytest.mark.parametrize(
    ("regions", "keys", "expected"),
    [
        ([oak(y=[0, 1])], {}, "domain: is missing. Give each axis its span"),
        ([oak(x=[1, 0])], {}, "regions[1].x: expected [from, to] with from below to"),
        ([oak(x=[0, 1], colour="red")], {}, "unknown key"),
        ([oak(x=[0, "d"])], {"parameters": {"d": 0}}, "the regions have no extent along x"),
        ([BALL], {"boundaries": {"left": "periodic", "right": "periodic", "others": "insulated"}}, "need a `domain`"),
    ],
)
def test_one_fault_is_reported_once(regions, keys, expected):
    with pytest.raises(heatsweep.StudyError) as raised:
        load(regions, **keys)
    assert len(raised.value.faults) == 1 and expected in str(raised.value)

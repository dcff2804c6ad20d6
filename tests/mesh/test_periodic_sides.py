"""Sides that repeat: against exact waves, and against the same pattern shifted along its period."""

import numpy as np
import pytest
from hard.shapes import COLD, HOT, circle
from support import STEADY_METHODS, TRANSIENT_METHODS, UNIT, findings, flows, load, slope, solve, study

import heatsweep

RING = {"x_min": "periodic", "x_max": "periodic"}


@pytest.mark.parametrize("axes", ["x", "xy", "xyz"])
def test_a_slanting_wave_decays_at_its_own_rate(axes):
    wave = "sin(2*pi*(0.1 + " + " + ".join(axes) + "))"
    keys = {"domain": {axis: [0, 1] for axis in axes}, "boundaries": {"others": "periodic"}, "initial": wave}
    grids, errors = (6, 12, 24), []
    for intervals in grids:
        result = solve(resolution=intervals, time={"end": 0.01, "save": [0.01]}, **keys).isel(t=0)
        phase, fading = 2 * np.pi * (0.1 + sum(result[axis] for axis in axes)), np.exp(-0.04 * len(axes) * np.pi**2)
        errors.append(
            [abs(result.u - fading * np.sin(phase)).max(), abs(result.qx + 2 * np.pi * fading * np.cos(phase)).max()]
        )
        assert (result.u.isel(x=0) == result.u.isel(x=-1)).all()
    assert -slope(grids, errors) == pytest.approx([2, 2], abs=0.2)


def test_a_ring_carries_heat_across_its_join():
    """A source at one place and a sink at another share the two ways round."""
    regions = [{"x": [0.1, 0.2], "source": 10}, {"name": "sink", "x": [0.7, 0.8], "surface": COLD}]
    found = flows(solve(boundaries=RING, regions=regions))
    assert found == pytest.approx({"x_min": -0.55 / 0.9, "x_max": 0.55 / 0.9, "sink": -1})


def test_a_contact_holds_across_the_join():
    regions = [{"name": "a", "x": [0, 0.2]}, {"name": "b", "x": [0.8, 1]}]
    regions += [{"name": "hot", "x": [0.2, 0.3], "surface": HOT}, {"name": "cold", "x": [0.3, 0.8], "surface": COLD}]
    found = flows(solve(boundaries=RING, regions=regions, contacts=[{"between": ["a", "b"], "resistance": 1.6}]))
    assert (found["hot"], found["x_max"]) == pytest.approx((0.5, 0.5))


def boxes(shift, **keys):
    """Over [0.25, 0.75] of the period, before the shift."""
    low, high = 0.25 + shift, 0.75 + shift
    return [{"x": span, **keys} for span in ([low, min(high, 1)], [0, high - 1]) if span[1] > span[0]]


@pytest.mark.parametrize("shift", [0.25, 0.5])
@pytest.mark.parametrize("axes", ["xy", "xyz"])
def test_shifted_boxes_give_the_shifted_field(axes, shift):
    def solved(shift):
        regions = boxes(shift, y=[0.25, 0.5], material="other") + boxes(shift, y=[0.75, 1], name="gap", surface=film)
        sides = RING | {"y_min": {"flux": f"1 + sin(2*pi*(x - {shift}))"}, "others": "insulated"}
        keys = {
            "materials": {"other": {"conductivity": "3 + T"}},
            "contacts": [{"between": ["m", "other"], "resistance": 1}],
        }
        return solve(domain={axis: [0, 1] for axis in axes}, regions=regions, boundaries=sides, resolution=8, **keys)

    film = {"convection": {"h": 3, "ambient": 0}}
    plain, shifted = solved(0), solved(shift)
    for name in ("u", "qx", "qy"):
        moved = np.roll(plain[name].values[..., :-1], int(8 * shift), -1)
        # On a contact at the join each end holds its own side, where elsewhere a node holds the mean.
        np.testing.assert_allclose(shifted[name].values[..., 1:-1], moved[..., 1:], atol=1e-6)
    assert flows(shifted)["gap"] == pytest.approx(-1)


@pytest.mark.parametrize("centre", [(0.1, 0.5), (0, 0.5), (0.25, 0.5), (0.93, 0.05), (1.2, -1)])
@pytest.mark.sampled
def test_a_fibre_conducts_the_same_wherever_the_period_starts(centre):
    def warmest(centre):
        regions = [circle(0.25, centre, material="fibre", source=1), circle(0.1, centre, name="bore", surface=COLD)]
        keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": "periodic"}, "source": 2}
        keys |= {
            "materials": {"fibre": {"conductivity": 9}},
            "contacts": [{"between": ["m", "fibre"], "resistance": 0.1}],
        }
        answers = {"mean": {"mean": "m"}, "heat": {"heat_flow": "bore"}}
        finest = findings(
            study(resolution=[20, 40, 80], regions=regions, answers=answers, errors=False, **keys)
        ).solved[-1]
        return finest.quantities.values[0, -2:], finest.errors[0, -2]

    ((mean, heat), error), ((middle, _), other_error) = warmest(centre), warmest((0.5, 0.5))
    assert heat == pytest.approx(-2 * (1 - np.pi / 16) - np.pi * (0.25**2 - 0.1**2), rel=1e-9)
    assert abs(mean - middle) < error + other_error < 0.01 * middle


@pytest.mark.parametrize("is_transient", [False, True])
@pytest.mark.parametrize("has_shape", [False, True])
def test_every_method_agrees_or_says_why_not(has_shape, is_transient):
    sides = RING | {"bottom": {"temperature": "sin(2*pi*x + 1)"}, "top": {"convection": {"h": 2, "ambient": 1}}}
    keys = {
        "domain": {"x": [0, 1], "y": [0, 1]},
        "boundaries": sides,
        "materials": {"other": {**UNIT, "conductivity": 2}},
    }
    keys["regions"] = [circle(0.3, (0.1, 0.5), material="other")] if has_shape else []
    keys |= {"initial": 0, "time": {"end": 0.05, "step": 5e-5, "save": [0.05]}} if is_transient else {}
    cases = load(study(method=list(TRANSIENT_METHODS if is_transient else STEADY_METHODS), resolution=7, **keys)).cases
    skipped = {case.method: case.skip for case in cases if case.skip}
    assert list(skipped) == ["adi"] * is_transient
    assert all("shapes" in reason or "periodic" in reason for reason in skipped.values())
    fields = {case.method: heatsweep.solve(case) for case in cases if not case.skip}
    for method, field in fields.items():
        assert abs(field.u - fields["auto"].u).max() < (1e-3 if method.endswith("plicit") else 3e-6), method
        assert field.energy_imbalance < 1e-5


def test_fixed_faces_that_meet_on_periodic_sides_share_their_heat_as_elsewhere():
    held = {"temperature": "3*y + z"}
    result = solve(
        domain={"x": [0, 1], "y": [0, 1], "z": [0, 2]},
        boundaries={"x_min": "periodic", "x_max": "periodic", "others": held},
        resolution=4,
    )
    flows = dict(zip(result.boundary_name.values, result.heat_flow.values, strict=True))
    assert [flows[side] for side in ("y_min", "y_max", "z_min", "z_max")] == pytest.approx([-6, 6, -1, 1], abs=1e-7)
    assert result.qy.values == pytest.approx(-3, abs=1e-6)
    assert result.qz.values == pytest.approx(-1, abs=1e-6)

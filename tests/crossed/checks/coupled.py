"""Adds coupled loads to a body. It must then keep its heat, and be the same in other units and in a mirror."""

from dataclasses import replace

from crossed.checks import balance, sameness
from crossed.description import Condition, Coolant
from crossed.solving import COARSE, ROUND_OFF, flows, require_near, solve
from crossed.transformations import change_units, mirror
from crossed.writing import SCALES, as_study


def check_balance(body, dice):
    body = with_coupled_loads(body, dice)
    balance.check_body(body, dice)
    if body.coolant and not (body.duration or body.velocity):  # which would carry heat through its faces too
        _check_coolant(body)


def check_sameness(body, dice):
    return sameness.check(with_coupled_loads(body, dice), dice, dice.choice([change_units, mirror]))


def _check_coolant(body):
    """It carries off just what the faces that it wets give up."""

    def named(part):
        surface = part.surface
        if not surface:
            return part
        wetted = Condition(film=surface.film, ambient=surface.ambient, is_wetted=True)
        return replace(part, name="wet", surface=wetted) if surface.is_wetted else part

    body = replace(body, regions=tuple(map(named, body.regions)), patches=tuple(map(named, body.patches)))
    study = as_study(body, COARSE)
    dataset = solve(body, study)
    per_kelvin, zero = SCALES[body.units.temperature]
    carried_off = body.coolant.capacity_rate * (
        (dataset.fluid_temperature.item() - zero) / per_kelvin - body.coolant.inlet
    )
    tolerance = ROUND_OFF * (1 + sum(map(abs, flows(dataset).values())))
    require_near("heat in the coolant", carried_off, -flows(dataset)["wet"], tolerance, study)


def with_coupled_loads(body, dice):
    """Each comes to about half of the bodies, so that they cross each other too."""
    for add in (_with_velocity, _with_coolant, _with_tilt, _with_thermostat):
        if dice.chance(0.5):
            body = add(body, dice)
    return replace(body, contacts_vary=dice.chance(0.5))


def _with_velocity(body, dice):
    """All moves along one axis. So all must store heat alike, and be held wherever it may come in."""
    axis = 1 if body.geometry == "cylinder" else dice.randrange(len(body.domain))
    speed, held = dice.choice([-1, 1]) * 10 ** dice.number(-3, -1), Condition(temperature=dice.number(10, 90))
    inlet = axis, int(speed < 0)
    return replace(
        body,
        velocity=tuple(speed * (own == axis) for own in range(len(body.domain))),
        materials={name: replace(one, capacity=1000) for name, one in body.materials.items()},
        regions=tuple(replace(one, surface=held) if one.surface else one for one in body.regions),
        patches=tuple(replace(one, surface=held) if (one.axis, one.end) == inlet else one for one in body.patches),
        contacts=(),
    )


def _with_coolant(body, dice):
    if not any(condition.film for condition in body.conditions):
        return body
    axis = dice.choice([None, *(axis for axis in range(len(body.domain)) if axis not in body.periodic)])
    coolant = Coolant(10 ** dice.number(0, 2), dice.number(10, 90), axis, dice.choice([-1, 1]))
    return replace(body, coolant=coolant).with_conditions(lambda own: replace(own, is_wetted=bool(own.film)))


def _with_tilt(body, dice):
    if len(body.domain) != 2 or any(condition.gradient for condition in body.conditions):
        return body
    materials = {
        name: replace(one, conductivity=(one.conductivity[0], one.conductivity[0] / 3), angle=dice.number(-90, 90))
        for name, one in body.materials.items()
    }
    return replace(body, materials=materials)


def _with_thermostat(body, dice):
    """Its band is just above the start, which a body that warms soon passes."""
    band = body.initial + 0.01, body.initial + 0.1
    return replace(body, duration=body.duration or dice.number(5, 50), band=band) if dice.chance(0.5) else body

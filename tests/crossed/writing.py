"""Writes a body as the mapping of a study."""

from crossed.description import Circle, Polygon

METRES = {"m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254}
SECONDS = {"s": 1, "min": 60, "h": 3600}
SCALES = {"degC": (1, 0), "K": (1, 273.15), "degF": (1.8, 32)}  # degrees in a kelvin, and the reading at 0 °C
STEPS = 4


def as_study(body, resolution=None, answers=None):
    """Without a `resolution`, heatsweep chooses three grids."""
    return _Writer(body).study(resolution, answers)


def _given(**keys):
    return {key: value for key, value in keys.items() if value not in (None, {}, [], ())}


def _with_unit(value, unit):
    return None if value is None else f"{value} {unit}"


class _Writer:
    """Converts to the body's units, and collects the parameters that stand for lengths."""

    def __init__(self, body):
        self.body = body
        self.parameters = {}
        self.metres = METRES[body.units.length]
        self.per_kelvin, self.zero = SCALES[body.units.temperature]
        modelled_axes = len(body.domain) + {"cartesian": 0, "cylinder": 1, "sphere": 2}[body.geometry]
        self.watts = {1: "W/m2", 2: "W/m", 3: "W"}[modelled_axes]

    def study(self, resolution, answers):
        body, units = self.body, self.body.units
        regions = [self.region(region) for region in body.regions]
        return _given(
            units={"length": units.length, "temperature": units.temperature, "time": units.time},
            parameters=self.parameters,
            geometry=body.geometry,
            domain=self.spans(dict(enumerate(body.domain)), self.length),
            materials={name: self.material(material) for name, material in body.materials.items()},
            regions=regions,
            contacts=[{"between": names, "resistance": self.resistance(value)} for *names, value in body.contacts],
            velocity={axis: f"{speed} m/s" for axis, speed in zip(body.axes, body.velocity, strict=False)},
            fluids=body.coolant and {"coolant": self.coolant(body.coolant)},
            switches=body.band and {"heater": self.thermostat(*body.band)},
            boundaries=self.boundaries(),
            **self.heating(body),
            **self.timing(),
            sweep=_given(material="base", method=body.method, resolution=resolution),
            stations={f"s{number}": self.station(point) for number, point in enumerate(body.stations)},
            answers=(answers or {}) | ({"watched": {"mean": "body"}} if body.band else {}),
            errors=False,  # a reference series would take most of the time
            figures=False,
        )

    def length(self, metres):
        return metres / self.metres

    def parameter(self, metres):
        """A length; or if the units ask for it, the name of a new parameter that holds it."""
        unit = self.body.units.parameters
        if unit is None:
            return self.length(metres)
        name = f"length{len(self.parameters)}"
        self.parameters[name] = f"{metres / METRES[unit]} {unit}"
        return name

    def degrees(self, celsius):
        return None if celsius is None else celsius * self.per_kelvin + self.zero

    def spans(self, spans, write):
        return {self.body.axes[axis]: [write(low), write(high)] for axis, (low, high) in spans.items()}

    def station(self, point):
        return dict(zip(self.body.axes, map(self.length, point), strict=True))

    def material(self, material):
        by_axis = {axis: f"{value} W/mK" for axis, value in zip(self.body.axes, material.conductivity, strict=True)}
        by_axis |= _given(angle=material.angle or None)
        conductivity = by_axis if len(set(material.conductivity)) > 1 else f"{material.conductivity[0]} W/mK"
        return {"conductivity": conductivity, "density": "1 kg/m3", "specific_heat": f"{material.capacity} J/kgK"}

    def resistance(self, value):
        warming = f"/(1 + ((T - {self.zero})/{self.per_kelvin}/50)^2)" if self.body.contacts_vary else ""
        return {"value": f"{value}{warming}", "unit": "m2K/W"}

    def coolant(self, coolant):
        per = self.watts.removeprefix("W").replace("/", " ")
        written = {"mass_flow": f"{coolant.capacity_rate} kg/(s{per})", "specific_heat": "1 J/kgK"}
        written["inlet"] = self.degrees(coolant.inlet)
        if coolant.axis is not None:
            return written | {"along": "-" * (coolant.way < 0) + self.body.axes[coolant.axis]}
        return written | {"mass": f"100 {self.watts.replace('W', 'kg')}", "initial": written["inlet"]}

    def thermostat(self, on_below, off_above):
        return {"watch": "watched", "on_below": self.degrees(on_below), "off_above": self.degrees(off_above)}

    def heating(self, part):
        return _given(source=_with_unit(part.source, "W/m3"), power=_with_unit(part.power, self.watts))

    def condition(self, surface):
        ambient = self.degrees(surface.ambient)
        return _given(
            temperature=self.degrees(surface.temperature),
            gradient=surface.gradient and surface.gradient * self.per_kelvin * self.metres,
            flux=surface.flux and {"value": f"{surface.flux}{'*heater' * bool(self.body.band)}", "unit": "W/m2"},
            power=_with_unit(surface.power, self.watts),
            convection=surface.film
            and {"h": f"{surface.film} W/m2K", "ambient": "coolant" if surface.is_wetted else ambient},
            radiation=surface.emissivity and {"emissivity": surface.emissivity, "ambient": ambient},
        ) or {"insulated": True}

    def region(self, region):
        written = {"name": region.name, **self.spans(region.spans, self.parameter)}
        match region.shape:
            case Circle(centre, radius):
                written["circle"] = {"centre": list(map(self.parameter, centre)), "radius": self.parameter(radius)}
            case Polygon(corners):
                written["polygon"] = [list(map(self.parameter, corner)) for corner in corners]
        surface = region.surface and self.condition(region.surface)
        written |= _given(outside=region.outside or None, material=region.material, surface=surface)
        return written | self.heating(region)

    def boundaries(self):
        sides = {f"{self.body.axes[axis]}_{end}": "periodic" for axis in self.body.periodic for end in ("min", "max")}
        for patch in self.body.patches:
            written = _given(name=patch.name) | self.spans(patch.spans, self.length) | self.condition(patch.surface)
            sides.setdefault(self.body.side_of(patch), []).append(written)
        return sides

    def timing(self):
        if self.body.duration is None:
            return {}
        end = self.body.duration / SECONDS[self.body.units.time]
        return {"initial": self.degrees(self.body.initial), "time": {"end": end, "step": end / STEPS, "save": [end]}}

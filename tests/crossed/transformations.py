"""Each gives another description of the same problem, or None if the body has none of that kind."""

from dataclasses import replace

import numpy as np
import shapely

from crossed.description import Circle, Polygon


def mirror(body, dice):
    return _mirrored(body, axis=1 if body.geometry == "cylinder" else dice.randrange(len(body.domain)))


def _mirrored(body, axis):
    if _boxes_have_gradients(body):
        return None

    def reflect(point):
        return tuple(round(sum(body.domain[axis]) - at, 9) if own == axis else at for own, at in enumerate(point))

    def reflect_patch(patch):
        if patch.axis != axis:
            return patch
        gradient = patch.surface.gradient and -patch.surface.gradient  # it is along the positive axis
        return replace(patch, end=1 - patch.end, surface=replace(patch.surface, gradient=gradient))

    moved = _moved(body, reflect, order=range(len(body.domain)))
    coolant = body.coolant
    return replace(
        moved,
        patches=tuple(map(reflect_patch, moved.patches)),
        materials={name: replace(one, angle=-one.angle) for name, one in body.materials.items()},
        velocity=tuple(-speed if own == axis else speed for own, speed in enumerate(body.velocity)),
        coolant=replace(coolant, way=-coolant.way) if coolant and coolant.axis == axis else coolant,
    )


def turn(body, dice):
    """By a right angle about z: an exchange of x and y, and then a mirror in one of them."""
    if body.geometry != "cartesian":
        return None
    order = (1, 0, 2)[: len(body.domain)]

    def exchange(point):
        return (point[1], point[0], *point[2:])

    moved = _moved(body, exchange, order)
    exchanged = replace(
        moved,
        domain=exchange(body.domain),
        materials={name: replace(one, conductivity=exchange(one.conductivity)) for name, one in body.materials.items()},
        patches=tuple(replace(patch, axis=order[patch.axis]) for patch in moved.patches),
        periodic=tuple(order[axis] for axis in body.periodic),
    )
    return _mirrored(exchanged, dice.randrange(2))


def change_units(body, dice):
    return replace(body, units=dice.units())


def split(body, dice):
    """One region becomes two of the same name. One with a power is left, since each part would need its share."""
    whole = [one for one in body.regions if not (one.outside or one.power or (one.surface and one.surface.power))]
    if not whole:
        return None
    region = dice.choice(whole)
    match region.shape:
        case Circle(centre, radius):  # a circle cannot be halved, so it gets a core of its own
            parts = [region, replace(region, shape=Circle(centre, radius / 2))]
        case Polygon(corners):
            triangles = shapely.constrained_delaunay_triangles(shapely.Polygon(corners)).geoms
            plane = shapely.box(*np.transpose(body.domain[:2]).ravel())
            # heatsweep rightly refuses a shape that lies wholly outside the domain.
            if any((triangle & plane).area < 1e-9 for triangle in triangles):
                return None
            parts = [replace(region, shape=Polygon(triangle.exterior.coords[:3])) for triangle in triangles]
        case None:
            axis = dice.randrange(len(body.domain))
            low, high = region.spans.get(axis, body.domain[axis])
            middle = round((low + high) / 2, 9)
            parts = [replace(region, spans=region.spans | {axis: span}) for span in ((low, middle), (middle, high))]
    regions = [part for one in body.regions for part in (parts if one is region else [one])]
    return replace(body, regions=tuple(regions))


def boxes_to_polygons(body, dice):
    boxes = [region for region in body.regions if region.shape is None]
    if not boxes or _boxes_have_gradients(body):
        return None
    chosen = dice.sample(boxes, dice.randint(1, len(boxes)))

    def as_polygon(box):
        (left, right), (bottom, top) = (box.spans.get(axis, body.domain[axis]) for axis in (0, 1))
        corners = ((left, bottom), (right, bottom), (right, top), (left, top))
        return replace(box, shape=Polygon(corners), spans={axis: span for axis, span in box.spans.items() if axis == 2})

    return replace(body, regions=tuple(as_polygon(one) if one in chosen else one for one in body.regions))


def _boxes_have_gradients(body):
    """Such a gradient is along the positive axis on every face, which no mirror image or polygon can state."""
    return any(region.surface.gradient and region.shape is None for region in body.cut_outs)


def _moved(body, move, order):
    """Moves the regions, stations and the patches' spans. `move` takes a point's axis n to the axis `order[n]`."""

    def move_spans(spans):
        lows, highs = zip(*(spans.get(axis, whole) for axis, whole in enumerate(body.domain)), strict=True)
        return {order[axis]: tuple(sorted(move(corner)[order[axis]] for corner in (lows, highs))) for axis in spans}

    def move_shape(shape):
        match shape:
            case Circle(centre, radius):
                return Circle(move(centre), radius)
            case Polygon(corners):
                return Polygon(tuple(map(move, corners)))

    return replace(
        body,
        regions=tuple(replace(one, spans=move_spans(one.spans), shape=move_shape(one.shape)) for one in body.regions),
        patches=tuple(replace(one, spans=move_spans(one.spans)) for one in body.patches),
        stations=tuple(map(move, body.stations)),
    )

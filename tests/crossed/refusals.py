"""Tells a refusal that a random body deserves from a needless one."""

import shapely

from crossed.geometry import Geometry


def cause_of(refusal):
    """The words of the first fault, if the body truly has every fault that is named; otherwise None."""
    laid, causes = Geometry(refusal.body) if len(refusal.body.domain) > 1 else None, []
    for line in str(refusal).splitlines():
        causes.append(next((words for words, is_so in CAUSES.items() if words in line and laid and is_so(laid)), None))
    return causes[0] if all(causes) else None


def _has_loose_part(laid):
    """Whether a steady body has a part that nothing ties to a temperature.

    Parts that join only along z or across a periodic side count as apart, so this errs towards the refusal.
    """
    ties = sum(pieces for part, pieces in laid.faces() if part.surface.temperature or part.surface.ambient)
    tied = laid.within[ties > 0].reshape(-1, 3)
    is_solid = (laid.material_at(laid.points) != "").reshape(-1, len(laid.cells))
    for low, high, in_layer in zip(laid.levels, laid.levels[1:], is_solid, strict=False):
        in_plane = tied[(low < tied[:, 2]) & (tied[:, 2] < high), :2]
        parts = shapely.get_parts(shapely.union_all(laid.cells[in_layer]))
        if not all(shapely.contains_xy(part, in_plane).any() for part in parts):
            return laid.body.duration is None
    return False


def _has_power_without_area(laid):
    return any(part.surface.power and not pieces.any() for part, pieces in laid.faces())


def _has_power_without_volume(laid):
    return any(part.power and not volume for part, volume in laid.heated_volumes())


def _has_gradient_with_no_single_conductivity(laid):
    body = laid.body
    differing = {name for name, material in body.materials.items() if len(set(material.conductivity[:2])) > 1}
    on_faces = [laid.within[pieces] for part, pieces in laid.faces() if part in body.cut_outs and part.surface.gradient]
    has_shapes = any(region.shape for region in body.regions)
    return has_shapes and any(differing & set(laid.material_at(points)) for points in on_faces)


def _has_contact_with_an_overlapping_place(laid):
    """A region that only heats is a place too, and takes from the other side of a contact what it overlaps."""
    heaters = {region.name for region in laid.body.regions if not (region.material or region.surface)}
    return any(heaters & set(names) for *names, _ in laid.body.contacts)


CAUSES = {
    "never touch along a face": _has_contact_with_an_overlapping_place,
    "leave nothing of the body": lambda laid: not laid.material_volumes(),
    "nothing fixes the body's temperature": _has_loose_part,
    "from every condition that fixes a temperature": _has_loose_part,
    "no area to spread its power over": _has_power_without_area,
    "no volume to spread it over": _has_power_without_volume,
    "a gradient does not fix the heat": _has_gradient_with_no_single_conductivity,
}

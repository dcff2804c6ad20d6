"""Linear problems of two and three dimensions, by Green's functions, series, conformal maps and duality."""

import numpy as np
from scipy.integrate import quad
from scipy.special import erf, j0, j1, jn_zeros

from hard.problem import Problem, highest, material, saved

SQUARE = {"x": [0, 1], "y": [0, 1]}
ACROSS = {"left": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"}
CUT = {"name": "gap", "surface": "insulated"}


def _spot(width, speed, start, ndim):
    """The temperature that a source exp(−d²/width²), moving along x, leaves in an endless body."""

    def temperature(x, *rest):
        *across, t = rest

        def kernel(ago):
            spread = width**2 + 4 * ago
            distance = (x - start - speed * (t - ago)) ** 2 + sum(np.square(across))
            return (width**2 / spread) ** (ndim / 2) * np.exp(-distance / spread)

        passed = np.clip([t - (x - start) / (speed or np.inf), width**2], 0, t)
        return quad(kernel, 0, t, points=passed, epsabs=1e-16, limit=200)[0]

    return temperature


def moving_sources():
    rod = _spot(0.004, 400, 0.3, 1)
    yield Problem(
        "a heater along a wire",
        {"domain": {"x": [0, 1]}, "source": "exp(-((x - 0.3 - 400*t)/0.004)^2)", "initial": 0}
        | {"boundaries": {"others": "insulated"}, "time": saved(4e-4, 1e-3)},
        [0.35, 0.458, 0.6, 0.703],
        rod,
        answers={
            "top": ({"peak": "s2"}, highest(lambda t: rod(0.6, t), 7.3e-4, 8e-4)),
            "hottest": ({"max": "body"}, lambda t: highest(lambda x: rod(x, t), 0.28 + 400 * t, 0.31 + 400 * t)),
        },
    )
    for width, speed in ((0.02, 150), (0.008, 400)):
        plate, end = _spot(width, speed, 0.35, 2), 0.3 / speed
        yield Problem(
            f"a weld {width} wide",
            {"domain": {"x": [0, 1], "y": [0, 0.5]}, "initial": 0, "time": saved(end / 2, end)}
            | {"source": f"exp(-((x - 0.35 - {speed}*t)^2 + y^2)/{width}^2)", "boundaries": {"others": "insulated"}},
            [(0.5, 0), (0.45, 0.02), (0.64, 0.005), (0.55, 0.06)],
            plate,
            answers={"average": ({"mean": "body"}, lambda t, width=width: np.pi * width**2 * t)},
        )

    def ground(x, y, t):
        def kernel(root):
            spread = 0.02**2 + 4 * root**2
            return 0.02 / spread**0.5 * np.exp(-((x - 0.35 - 200 * (t - root**2)) ** 2) / spread - y * y / 4 / root**2)

        return 2 / np.sqrt(np.pi) * quad(kernel, 0, t**0.5, epsabs=1e-14, limit=200)[0]

    yield Problem(
        "a grinding wheel",
        {"domain": {"x": [0, 1], "y": [0, 0.5]}, "initial": 0, "time": saved(0.001, 0.0015)}
        | {"boundaries": {"bottom": {"flux": "exp(-((x - 0.35 - 200*t)/0.02)^2)"}, "others": "insulated"}},
        [(0.54, 0), (0.5, 0.01), (0.63, 0.004)],
        ground,
    )


def _power(exponent, turn=0.0):
    """z^exponent, with its angle measured from `turn` over a whole circle."""
    return lambda x, y: np.hypot(x, y) ** exponent * np.exp(1j * exponent * ((np.arctan2(y, x) - turn) % (2 * np.pi)))


def reentrant_corners():
    # The cut-out is the quarter x < 0, y < 0, so the angle runs from −π/2 to π.
    power, angle = _power(2 / 3, -np.pi / 2), "2/3*(atan2(y, x) + pi/2)"
    keys = {"domain": {"x": [-1, 1], "y": [-1, 1]}}
    quarter = CUT | {"x": [-1, 0], "y": [-1, 0]}
    yield Problem(
        "an L with a cold notch",
        keys
        | {"regions": [quarter | {"name": "notch", "surface": {"temperature": 0}}]}
        | {"boundaries": {"others": {"temperature": f"(x^2 + y^2)^(1/3)*sin({angle})"}}},
        [(0.01, 0.02), (0.3, -0.4), (-0.5, 0.1), (0.6, 0.6)],
        lambda x, y: power(x, y).imag,
        {"notch": -2.0},
    )
    yield Problem(
        "an L with an insulated notch",
        keys | {"regions": [quarter], "boundaries": {"others": {"temperature": f"(x^2 + y^2)^(1/3)*cos({angle})"}}},
        [(0.01, -0.02), (0, -0.3), (-0.5, 0.1), (0.7, 0.2)],
        lambda x, y: power(x, y).real,
    )
    for leg in (6, 40):
        flow = 1 / (2 * leg + 1 - 2 * np.log(2) / np.pi)
        yield Problem(
            f"a bend with legs of {leg}",
            {
                "domain": {"x": [0, leg + 1], "y": [0, leg + 1]},
                "regions": [CUT | {"x": [1, leg + 1], "y": [1, leg + 1]}],
            }
            | {"boundaries": {"top": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"}},
            [(leg + 0.5, 0.3), (leg, 0.8)],
            lambda x, y, flow=flow, leg=leg: flow * (leg + 1 - x),
            {"y_max": flow, "x_max": -flow},
        )
    # Bowman's conformal map gives the shape factor of a square in one of twice its side.
    flue = CUT | {"name": "flue", "x": [0.25, 0.75], "y": [0.25, 0.75], "surface": {"temperature": 1}}
    yield Problem(
        "a square chimney",
        {"domain": SQUARE, "regions": [flue], "boundaries": {"others": {"temperature": 0}}},
        flows={"flue": 10.2340925694, "x_min": -10.2340925694 / 4},
    )
    for narrow in (0.5, 0.03):
        ratio = 1 / narrow
        squares = (narrow + ratio) * np.log((1 + narrow) / (1 - narrow)) + 2 * np.log((ratio - narrow) / 4)
        flow = 1 / (6 + 6 * ratio + squares / np.pi)
        yield Problem(
            f"a strip that narrows to {narrow}",
            {"domain": {"x": [-6, 6], "y": [0, 1]}, "regions": [CUT | {"x": [0, 6], "y": [narrow, 1]}]}
            | {"boundaries": ACROSS},
            flows={"x_min": flow},
            answers={"q": ({"heat_flow": "left"}, None), "resistance": ("1/q", 1 / flow)},
        )


def _spreader(wavenumbers, thickness, film):
    """The temperature of each mode at a depth under the heated face, for a unit flux. The back has a film."""

    def at(depth):
        k = np.maximum(wavenumbers, 1e-7)
        reflected = (k - film) / (k + film)
        modes = (np.exp(-k * depth) + reflected * np.exp(k * (depth - 2 * thickness))) / k
        return np.where(
            wavenumbers > 0, modes / (1 - reflected * np.exp(-2 * k * thickness)), 1 / film + thickness - depth
        )

    return at


def _patch_modes(count, width):
    """The wavenumbers and cosine coefficients of a unit flux over the first `width` of a unit side."""
    order = np.arange(count)
    return np.pi * order, np.where(order > 0, 2, 1) * width * np.sinc(order * width)


def patch_edges():
    root = _power(0.5)
    yield Problem(
        "a fixed edge that turns insulated",
        {"domain": {"x": [-1, 1], "y": [0, 1]}}
        | {
            "boundaries": {
                "bottom": ["insulated", {"name": "cold", "x": [0, 1], "temperature": 0}],
                "others": {"temperature": "(x^2 + y^2)^0.25*sin(atan2(y, x)/2)"},
            }
        },
        [(-0.02, 0), (0.01, 0.03), (-0.5, 0.4), (0.6, 0.2)],
        lambda x, y: root(x, y).imag,
        {"cold": -1.0},
    )
    for width in (0.4, 0.01):
        flow = 1 / (4 - 2 / np.pi * np.log(np.sin(np.pi * width / 2)))
        yield Problem(
            f"a contact {width} wide",
            {"domain": {"x": [0, 1], "y": [0, 4]}}
            | {
                "boundaries": {"bottom": ["insulated", {"x": [0, width], "temperature": 1}]}
                | {"top": {"temperature": 0}, "others": "insulated"}
            },
            [(0.5, 3), (0.5, 3.7)],
            lambda x, y, flow=flow: flow * (4 - y),
            {"y_min": flow},
        )
    for width, thickness, film in ((0.2, 0.3, 2), (0.005, 0.05, 20)):
        waves, sizes = _patch_modes(400_000, width)
        modes = _spreader(waves, thickness, film)
        chip = {"name": "chip", "x": [0, width], "flux": 1}
        yield Problem(
            f"a chip {width} wide",
            {"domain": {"x": [0, 1], "y": [0, thickness]}}
            | {
                "boundaries": {"bottom": ["insulated", chip], "top": {"convection": {"h": film, "ambient": 0}}}
                | {"others": "insulated"}
            },
            [(width / 2, 0), (1.1 * width, 0.01), (0.3, thickness)],
            lambda x, y, terms=(waves, sizes, modes): terms[1] * terms[2](y) @ np.cos(terms[0] * x),
            answers={
                "hottest": ({"max": "body"}, sizes @ modes(0)),
                "junction": ({"mean": "chip"}, sizes * modes(0) @ np.sinc(waves * width / np.pi)),
            },
        )
    roots = np.append(0, jn_zeros(1, 20_000))
    sizes = np.append(0.05**2, 2 * 0.05 * j1(0.05 * roots[1:]) / (roots[1:] * j0(roots[1:]) ** 2))
    modes = _spreader(roots, 0.2, 5)
    yield Problem(
        "a spot on a disc",
        {"geometry": "cylinder", "domain": {"r": [0, 1], "z": [0, 0.2]}}
        | {
            "boundaries": {"z_min": ["insulated", {"r": [0, 0.05], "flux": 1}], "r_max": "insulated"}
            | {"z_max": {"convection": {"h": 5, "ambient": 0}}}
        },
        [(0, 0.003), (0.05, 0.01), (0.4, 0.2)],
        lambda r, z: sizes * modes(z) @ j0(roots * r),
    )


def high_contrast():
    # A square array of squares that fill a quarter of the area has Obnosov's conductivity; a chessboard, Keller's.
    for contrast in (1e-4, 0.1, 30, 1e5):
        flow = np.sqrt((1 + 3 * contrast) / (3 + contrast))
        yield Problem(
            f"square inclusions, {contrast:g} to 1",
            {"domain": SQUARE, "materials": {"other": material(contrast)}, "boundaries": ACROSS}
            | {"regions": [{"material": "other", "x": [0, 0.5], "y": [0, 0.5]}]},
            flows={"x_min": flow, "x_max": -flow},
        )
    for contrast in (2, 5, 100):
        squares = [{"material": "other", "x": span, "y": span} for span in ([0, 0.5], [0.5, 1])]
        yield Problem(
            f"a chessboard, {contrast} to 1",
            {"domain": SQUARE, "materials": {"other": material(contrast)}, "regions": squares, "boundaries": ACROSS},
            flows={"x_min": contrast**0.5},
        )
    for contrast, thickness in ((1e4, 0.002), (1e-4, 0.01)):
        wave, inner = 3 * np.pi, 1 - thickness

        def sheeted(x, y, wave=wave, inner=inner, contrast=contrast, thickness=thickness):
            def rise(y):
                beyond = wave * max(y - inner, 0)
                within = wave * min(y, inner)
                return np.sinh(within) * np.cosh(beyond) + np.cosh(within) * np.sinh(beyond) / contrast

            slope = contrast * np.sinh(wave * inner) * np.sinh(wave * thickness)
            slope += np.cosh(wave * inner) * np.cosh(wave * thickness)
            return y + max(y - inner, 0) * (1 / contrast - 1) + np.cos(wave * x) * rise(y) / (wave * slope)

        yield Problem(
            f"a sheet, {contrast:g} to 1",
            {"domain": SQUARE, "materials": {"other": material(contrast)}}
            | {"regions": [{"material": "other", "y": [inner, 1]}]}
            | {"boundaries": {"top": {"flux": "1 + cos(3*pi*x)"}, "bottom": {"temperature": 0}, "others": "insulated"}},
            [(0.1, 1), (0.4, inner), (0.77, 0.9), (0.3, 0.5)],
            sheeted,
            answers={"hottest": ({"max": "top"}, sheeted(0, 1))},
        )


def three_dimensions():
    cube = {axis: [0, 1] for axis in "xyz"}
    cold = {f"{axis}_min": {"temperature": 0} for axis in "xyz"}
    for end in (0.01, 1e-4):
        yield Problem(
            f"the corner of a block at {end:g}",
            {"domain": cube, "initial": 1, "time": saved(end), "boundaries": cold | {"others": "insulated"}},
            end**0.5 * np.array([(1, 1, 1), (0.3, 2, 5), (4, 0.8, 3)]),
            lambda x, y, z, t: np.prod(erf(np.array([x, y, z]) / 2 / t**0.5)),
            {"x_min": lambda t: -((1 - 2 * np.sqrt(t / np.pi)) ** 2) / np.sqrt(np.pi * t)},
            {"average": ({"mean": "body"}, lambda t: (1 - 2 * np.sqrt(t / np.pi)) ** 3)},
        )
    for width in (0.25, 0.04):
        waves, sizes = _patch_modes(2000, width)
        modes, chip = _spreader(np.hypot.outer(waves, waves), 0.2, 5), {"x": [0, width], "y": [0, width]}
        means = sizes * np.sinc(waves * width / np.pi)

        def spread(x, y, z, waves=waves, sizes=sizes, modes=modes):
            return sizes * np.cos(waves * x) @ modes(z) @ (sizes * np.cos(waves * y))

        yield Problem(
            f"a square chip {width} wide",
            {"domain": cube | {"z": [0, 0.2]}}
            | {
                "boundaries": {"z_min": ["insulated", chip | {"name": "chip", "flux": 1}], "others": "insulated"}
                | {"z_max": {"convection": {"h": 5, "ambient": 0}}}
            },
            [(0, 0, 0.01), (width, width / 2, 0.02), (0.5, 0.3, 0.2)],
            spread,
            answers={"junction": ({"mean": "chip"}, means @ modes(0) @ means)},
        )
    yield Problem(
        "a buried heater",
        {"domain": cube, "source": "exp(-(x^2 + y^2 + z^2)/0.02^2)", "initial": 0, "time": saved(2e-4, 5e-3)}
        | {"boundaries": {"others": "insulated"}},
        [(0, 0, 0), (0.02, 0.01, 0), (0.05, 0.04, 0.06)],
        _spot(0.02, 0, 0, 3),
    )
    odd = np.pi * np.arange(1, 400, 2)
    rates = np.hypot.outer(odd, odd)

    def hot_face(x, y, z):
        rise = np.exp(rates * (z - 1)) * np.expm1(-2 * rates * z) / np.expm1(-2 * rates)
        return 4 / odd * np.sin(odd * x) @ rise @ (4 / odd * np.sin(odd * y))

    yield Problem(
        "a cube with one hot face",
        {"domain": cube, "boundaries": {"z_max": {"temperature": 1}, "others": {"temperature": 0}}},
        [(0.5, 0.5, 0.5), (0.2, 0.7, 0.9), (0.1, 0.1, 0.8)],
        hot_face,
        {"z_min": -(8 / odd**2) @ (2 * rates * np.exp(-rates) / -np.expm1(-2 * rates)) @ (8 / odd**2)},
        {"average": ({"mean": "body"}, 1 / 6)},
    )

"""Finds the temperature from the enthalpy, node by node.

The temperature axis is cut at knots. Between two, the heat capacity is a quadratic a + b s + c s² in
the distance s from the lower. At a knot that is a melting point, the enthalpy jumps by the latent heat.
"""

from numpy import ndarray

from heatsweep.kernels.compiling import kernel, subroutine


@subroutine
def _at_knot(node: int, knot: int, weights: ndarray, integrals: ndarray, points: ndarray, latent: ndarray) -> float:
    """Return the enthalpy that a node has on reaching a knot from below."""
    enthalpy = 0.0
    for term in range(len(weights)):
        enthalpy += weights[term, node] * integrals[term, knot]
    for melt in range(len(points)):
        if points[melt] < knot:
            enthalpy += latent[melt, node]
    return enthalpy


@subroutine
def _root(a: float, b: float, c: float, width: float, enthalpy: float) -> float:
    """Find the s in [0, width] at which the integral of a + b s + c s² reaches `enthalpy`.

    This is Newton's method, kept inside a shrinking bracket.
    """
    if b == 0 and c == 0:
        return enthalpy / a
    low, high = 0.0, width
    s = min(max(enthalpy / a, 0.0), width)
    for _ in range(60):
        excess = s * (a + s * (b / 2 + s * c / 3)) - enthalpy
        if excess > 0:
            high = s
        else:
            low = s
        step = excess / (a + s * (b + s * c))
        if abs(step) <= 1e-15 * width:
            break
        s = s - step if low < s - step < high else (low + high) / 2
    return s


@kernel
def invert(
    nodes: ndarray,
    hints: ndarray,
    enthalpy: ndarray,
    knots: ndarray,
    weights: ndarray,
    integrals: ndarray,
    coefficients: ndarray,
    points: ndarray,
    latent: ndarray,
    u: ndarray,
    capacity: ndarray,
    is_melting: ndarray,
) -> None:
    """Fill in u, the sensible dH/du, and whether each node is part melted.

    `weights` is (terms, nodes), `integrals` (terms, knots) and `coefficients` (terms, 3, intervals). `points` are the
    melting points' knots, and `latent` is (melting points, nodes). `hints` keeps each node's last interval.
    """
    for node in nodes:
        # Bisection, but for striding out from where the node was last time, which is seldom far.
        low, high = 0, len(knots) - 1
        probe = hints[node]
        stride = 1
        while high - low > 1:
            probe = probe if low < probe < high else (low + high) // 2
            if _at_knot(node, probe, weights, integrals, points, latent) <= enthalpy[node]:
                low = probe
                probe += stride
            else:
                high = probe
                probe -= stride
            stride = min(4 * stride, len(knots))
        hints[node] = low

        # The enthalpy past that knot goes first into melting, and then into warming.
        surplus = enthalpy[node] - _at_knot(node, low, weights, integrals, points, latent)
        plateau = a = b = c = 0.0
        for melt in range(len(points)):
            plateau += latent[melt, node] if points[melt] == low else 0.0
        for term in range(len(weights)):
            a += weights[term, node] * coefficients[term, 0, low]
            b += weights[term, node] * coefficients[term, 1, low]
            c += weights[term, node] * coefficients[term, 2, low]
        is_melting[node] = 0 <= surplus < plateau
        s = 0.0 if is_melting[node] else _root(a, b, c, knots[low + 1] - knots[low], surplus - plateau)
        u[node] = knots[low] + s
        capacity[node] = a + s * (b + s * c)

"""The roots of an ARMA filter's polynomials."""

import numpy as np

from livedetect.core.kernels.compiled import kernel


@kernel
def find_roots(coefficients: np.ndarray, roots: np.ndarray) -> None:
    """Write a monic polynomial's roots: in closed form for two, else by Durand and Kerner's iteration."""
    order = len(coefficients) - 1
    if order == 2:
        root = np.sqrt(complex(coefficients[1] ** 2 - 4 * coefficients[2]))
        roots[0], roots[1] = (root - coefficients[1]) / 2, (-root - coefficients[1]) / 2
        return
    for i in range(order):
        roots[i] = (0.4 + 0.9j) ** (i + 1)
    for _ in range(80):
        moved = 0.0
        for i in range(order):
            value, others = 0j, 1 + 0j
            for coefficient in coefficients:
                value = value * roots[i] + coefficient
            for j in range(order):
                if j != i:
                    others *= roots[i] - roots[j] + 1e-30
            roots[i] -= value / others
            moved += abs(value / others)
        if moved < 1e-10:
            return


@kernel
def stabilise(coefficients: np.ndarray, most_radius: float, scratch: np.ndarray) -> float:
    """Make the first coefficient 1 and reflect roots into the unit circle, which only scales the squared response.

    Return that scale. Roots beyond `most_radius` are then drawn in.
    """
    order = len(coefficients) - 1
    scale = coefficients[0] ** 2
    for i in range(order, -1, -1):
        coefficients[i] /= coefficients[0]
    roots, rebuilt = scratch[0], scratch[1]
    find_roots(coefficients, roots)
    rebuilt[:] = 0
    rebuilt[0] = 1
    for i in range(order):
        root = roots[i]
        if abs(root) > 1:
            scale *= abs(root) ** 2
            root = 1 / root.conjugate()
        root *= min(1.0, most_radius / (abs(root) + 1e-30))
        for j in range(i + 1, 0, -1):
            rebuilt[j] -= root * rebuilt[j - 1]
    for i in range(order + 1):
        coefficients[i] = rebuilt[i].real
    return scale


def resonance_angle(ar: np.ndarray) -> float:
    """Give the angle of the sharpest complex pole in radians a sample, or 0 if there is none."""
    roots = np.zeros(len(ar), complex)
    find_roots(ar, roots)
    ringing = [root for root in roots[:-1].tolist() if abs(root.imag) > 1e-6]
    return abs(float(np.angle(max(ringing, key=abs)))) if ringing else 0.0

"""Source/filter decomposition (Hennequin, Badeau and David): each template sounds through an ARMA filter of its own.

Equation numbers are that paper's. It works on power spectra, in float64: near a pole, float32 cannot give |A|².
`ar` and `ma` hold a filter a row, with a first coefficient of 1.
"""

from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel

FLOOR_SHARE = 1e-8  # of a frame's total power
WAKING_SHARE = 1e-5
RESTING_SHARE = 2e-3  # a template with less of the frame's power than this cannot say what its filter is
SILENCE = 1e-18


class Rule(NamedTuple):
    beta: float
    most_radius: float
    cosines: np.ndarray  # (lag, band): cos(lag·ω)


def make_rule(angles: np.ndarray, order: int, beta: float, most_radius: float) -> Rule:
    return Rule(float(beta), float(most_radius), np.cos(np.outer(np.arange(order + 1), angles)))


@kernel
def _squared_response(coefficients: np.ndarray, cosines: np.ndarray, out: np.ndarray) -> None:
    out[:] = 1e-14
    for lag in range(len(coefficients)):
        correlation = 0.0
        for i in range(len(coefficients) - lag):
            correlation += coefficients[i] * coefficients[i + lag] * (2 if lag else 1)
        for f in range(len(out)):
            out[f] += correlation * cosines[lag, f]


@kernel
def _respond(ar: np.ndarray, ma: np.ndarray, cosines: np.ndarray, poles: np.ndarray, zeros: np.ndarray) -> None:
    """For each template, poles = 1/|A|² and zeros = |B|²."""
    for r in range(len(ar)):
        _squared_response(ma[r], cosines, zeros[r])
        _squared_response(ar[r], cosines, poles[r])
        for f in range(poles.shape[1]):
            poles[r, f] = 1 / poles[r, f]


@kernel
def _weigh(
    v: np.ndarray, w: np.ndarray, gains: np.ndarray, responses: np.ndarray, beta: float, work: np.ndarray
) -> None:
    """Eq. 4 into work[0]; then work[1] = v·model^(β-2) and work[2] = model^(β-1)."""
    model, above, below = work[0], work[1], work[2]
    floor = FLOOR_SHARE * v.sum() / len(v) + SILENCE**2
    model[:] = floor
    for r in range(len(w)):
        for f in range(len(v)):
            model[f] += gains[r] * w[r, f] * responses[0, r, f] * responses[1, r, f]
    if beta == 0.5:
        for f in range(len(v)):
            below[f] = 1 / np.sqrt(model[f])
    else:
        for f in range(len(v)):
            below[f] = model[f] ** (beta - 1)
    for f in range(len(v)):
        above[f] = below[f] * (v[f] + floor) / model[f]


@kernel
def _improve(
    coefficients: np.ndarray,
    shape: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    cosines: np.ndarray,
    system: np.ndarray,
) -> None:
    """Eq. 9 and 10: coefficients ← L⁻¹·R·coefficients, for the Toeplitz matrices of shape·left and shape·right."""
    size = len(coefficients)
    system[:, size] = 0
    for lag in range(size):
        to_left = to_right = 0.0
        for f in range(len(shape)):
            to_left += shape[f] * cosines[lag, f] * left[f]
            to_right += shape[f] * cosines[lag, f] * right[f]
        for i in range(size - lag):
            system[i, i + lag] = system[i + lag, i] = to_left * (1 if lag else 1 + 1e-13)
            system[i, size] += to_right * coefficients[i + lag]
            system[i + lag, size] += to_right * coefficients[i] if lag else 0.0
    for i in range(size):  # Gauss-Jordan; L is positive definite, so it needs no pivoting
        if system[i, i] < 1e-200:
            return
        for j in range(size):
            factor = system[j, i] / system[i, i] if j != i else 0.0
            for k in range(size + 1):
                system[j, k] -= factor * system[i, k]
    if abs(system[0, size]) > 1e-9 * system[0, 0]:
        for i in range(size):
            coefficients[i] = system[i, size] / system[i, i]


@kernel
def find_roots(coefficients: np.ndarray, roots: np.ndarray) -> None:
    """Of a monic polynomial: in closed form for two, else by Durand and Kerner's iteration."""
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
                others *= roots[i] - roots[j] + 1e-30 if j != i else 1
            roots[i] -= value / others
            moved += abs(value / others)
        if moved < 1e-10:
            return


@kernel
def stabilise(coefficients: np.ndarray, most_radius: float, scratch: np.ndarray) -> float:
    """Makes the first coefficient 1 and reflects roots into the unit circle, which only scales the squared response.

    Returns that scale. Roots beyond `most_radius` are then drawn in.
    """
    order, scale = len(coefficients) - 1, coefficients[0] ** 2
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


@kernel
def _power(w: np.ndarray, responses: np.ndarray, r: int) -> float:
    total = 0.0
    for f in range(w.shape[1]):
        total += w[r, f] * responses[0, r, f] * responses[1, r, f]
    return total


@kernel
def update_frame(
    v: np.ndarray,
    w: np.ndarray,
    gains: np.ndarray,
    ar: np.ndarray,
    ma: np.ndarray,
    rule: Rule,
    resting: float,
    space: tuple,
) -> float:
    """One frame's part of Algorithm 1: gains (eq. 8), then filters (eq. 9, 10). Returns the change of power.

    The filter of a template with less than `resting` power is left alone.
    """
    responses, work, system, scratch = space
    poles, zeros, above, below, shape = responses[0], responses[1], work[1], work[2], work[3]
    _respond(ar, ma, rule.cosines, poles, zeros)
    _weigh(v, w, gains, responses, rule.beta, work)
    change = 0.0
    for r in range(len(w)):
        a = b = 1e-300
        for f in range(len(v)):
            part = w[r, f] * poles[r, f] * zeros[r, f]
            a += part * above[f]
            b += part * below[f]
        change += gains[r] * abs(a / b - 1) * _power(w, responses, r)
        gains[r] = max(gains[r] * a / b, 1e-60)
    _weigh(v, w, gains, responses, rule.beta, work)
    for r in range(len(w)):
        if gains[r] * _power(w, responses, r) < resting:
            continue
        if ma.shape[1] > 1:
            for f in range(len(v)):
                shape[f] = w[r, f] * poles[r, f]
            _improve(ma[r], shape, below, above, rule.cosines, system)
            gains[r] *= stabilise(ma[r], 1.0, scratch)
        if ar.shape[1] > 1:
            for f in range(len(v)):
                shape[f] = w[r, f] * zeros[r, f] * poles[r, f] ** 2
            _improve(ar[r], shape, above, below, rule.cosines, system)
            gains[r] /= stabilise(ar[r], rule.most_radius, scratch)
    return change


@kernel
def template_factors(
    frames: np.ndarray,
    w: np.ndarray,
    gains: np.ndarray,
    ar: np.ndarray,
    ma: np.ndarray,
    rule: Rule,
    space: tuple,
    models: np.ndarray,
) -> np.ndarray:
    """Eq. 7's factor for each weight of the templates, over all frames. `models` is given eq. 4."""
    responses, work = space[0], space[1]
    above, below = np.full(w.shape, 1e-300), np.full(w.shape, 1e-300)
    for t in range(len(frames)):
        _respond(ar[t], ma[t], rule.cosines, responses[0], responses[1])
        _weigh(frames[t], w, gains[t], responses, rule.beta, work)
        for f in range(w.shape[1]):
            models[t, f] = work[0, f]
        for r in range(len(w)):
            for f in range(w.shape[1]):
                activation = gains[t, r] * responses[0, r, f] * responses[1, r, f]
                above[r, f] += activation * work[1, f]
                below[r, f] += activation * work[2, f]
    return above / below


@kernel
def _decompose(
    frames: np.ndarray,
    w: np.ndarray,
    state: tuple,
    rule: Rule,
    space: tuple,
    updates: int,
    tolerance: float,
    out: np.ndarray,
) -> int:
    gains, ar, ma, v = state
    responses, done = space[0], 0
    for t in range(len(frames)):
        total = 0.0
        for f in range(len(v)):
            total += np.float64(frames[t, f]) ** 2
        for f in range(len(v)):
            v[f] = np.float64(frames[t, f]) ** 2 / max(total, SILENCE)
        for r in range(len(w)):
            power = gains[r] * _power(w, responses, r)
            if power < RESTING_SHARE:  # forget the filter, or it would go on picking out another note's partial
                ar[r, 1:], ma[r, 1:], gains[r] = 0, 0, max(power, WAKING_SHARE)
        for _ in range(updates if total > SILENCE else 0):
            done += 1
            if update_frame(v, w, gains, ar, ma, rule, RESTING_SHARE, space) < tolerance:
                break
        _respond(ar, ma, rule.cosines, responses[0], responses[1])
        for r in range(len(w)):
            out[t, r] = np.sqrt(total * gains[r] * _power(w, responses, r))
    return done


def workspace(templates: int, bands: int, order: int) -> tuple[np.ndarray, ...]:
    return (
        np.ones((2, templates, bands)),
        np.zeros((4, bands)),
        np.zeros((order + 1, order + 2)),
        np.zeros((2, order + 1), complex),
    )


def flat_filters(*shape: int) -> np.ndarray:
    filters = np.zeros(shape)
    filters[..., 0] = 1
    return filters


def resonance_angle(ar: np.ndarray) -> float:
    """In radians a sample: that of the sharpest complex pole, or 0 with none."""
    roots = np.zeros(len(ar), complex)
    find_roots(ar, roots)
    ringing = [root for root in roots[:-1].tolist() if abs(root.imag) > 1e-6]
    return abs(float(np.angle(max(ringing, key=abs)))) if ringing else 0.0


class SourceFilterDecomposer:
    """Fixed templates; gains and filters start from the previous frame's. `angles` are the bands' centres."""

    def __init__(
        self,
        templates: np.ndarray,
        angles: np.ndarray,
        orders: tuple[int, int],
        beta: float,
        most_radius: float,
        tolerance: float = 0,
    ) -> None:
        self.updates_done, self._tolerance = 0, float(tolerance)
        count, bands = templates.shape
        self._w, self._inverse_lengths = np.zeros((count, bands)), np.zeros(count, np.float32)
        for index, template in enumerate(templates):
            self.replace_template(index, template)
        self._rule, self._space = (
            make_rule(angles, max(orders), beta, most_radius),
            workspace(count, bands, max(orders)),
        )
        self._state = (
            np.zeros(count),
            flat_filters(count, orders[0] + 1),
            flat_filters(count, orders[1] + 1),
            np.zeros(bands),
        )

    def replace_template(self, index: int, template: np.ndarray) -> None:
        power = template.astype(np.float64) ** 2
        self._w[index] = power / (power.sum() + SILENCE)
        self._inverse_lengths[index] = 1 / np.sqrt(power.sum() + SILENCE)

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        """An activation is the length of the filtered template over that of the template."""
        out = np.empty((len(frames), len(self._w)), np.float32)
        self.updates_done += _decompose(
            frames, self._w, self._state, self._rule, self._space, updates, self._tolerance, out
        )
        return out * self._inverse_lengths

    def resonance(self, index: int) -> float:
        return resonance_angle(self._state[1][index])

"""Source/filter decomposition (Hennequin, Badeau and David): each template sounds through an ARMA filter of its own.

Equation numbers are that paper's. It works on power spectra, in float64: near a pole, float32 cannot give |A|².
`ar` and `ma` hold a filter a row, with a first coefficient of 1.
"""

from typing import NamedTuple, Self

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.decomposition.filter_roots import resonance_angle, stabilise
from livedetect.decomposition.model import Bands, Decomposer, counter
from livedetect.decomposition.templates import Templates

FLOOR_SHARE = 1e-8  # of a frame's total power
START_SHARE = 1e-5
INACTIVE_SHARE = 2e-3  # a template with less of the frame's power than this cannot say what its filter is
SILENCE = 1e-18


class FilterRule(NamedTuple):
    beta: float
    most_radius: float
    cosines: np.ndarray  # (lag, band): cos(lag·ω)


class FilterWorkspace(NamedTuple):
    poles: np.ndarray  # 1/|A|² of each template
    zeros: np.ndarray  # |B|²
    model: np.ndarray
    above: np.ndarray  # v·model^(β-2)
    below: np.ndarray  # model^(β-1)
    shape: np.ndarray
    system: np.ndarray  # the linear equations of a filter's update
    roots: np.ndarray


class SourceFilterState(NamedTuple):
    w: np.ndarray
    inverse_lengths: np.ndarray
    rule: FilterRule
    tolerance: float
    gains: np.ndarray
    ar: np.ndarray
    ma: np.ndarray
    frame: np.ndarray
    space: FilterWorkspace
    done: np.ndarray


def make_rule(angles: np.ndarray, order: int, beta: float, most_radius: float) -> FilterRule:
    return FilterRule(float(beta), float(most_radius), np.cos(np.outer(np.arange(order + 1), angles)))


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
    """Write for each template poles = 1/|A|² and zeros = |B|²."""
    for r in range(len(ar)):
        _squared_response(ma[r], cosines, zeros[r])
        _squared_response(ar[r], cosines, poles[r])
        for f in range(poles.shape[1]):
            poles[r, f] = 1 / poles[r, f]


@kernel
def _weigh(v: np.ndarray, w: np.ndarray, gains: np.ndarray, beta: float, space: FilterWorkspace) -> None:
    """Write eq. 4 into `model`, and from it `above` and `below`."""
    poles, zeros, model, above, below = space.poles, space.zeros, space.model, space.above, space.below
    floor = FLOOR_SHARE * v.sum() / len(v) + SILENCE**2
    model[:] = floor
    for r in range(len(w)):
        for f in range(len(v)):
            model[f] += gains[r] * w[r, f] * poles[r, f] * zeros[r, f]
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
    """Set coefficients ← L⁻¹·R·coefficients, for the Toeplitz matrices of shape·left and shape·right (eq. 9, 10)."""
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
def _power(w: np.ndarray, poles: np.ndarray, zeros: np.ndarray, r: int) -> float:
    total = 0.0
    for f in range(w.shape[1]):
        total += w[r, f] * poles[r, f] * zeros[r, f]
    return total


@kernel
def update_frame(
    v: np.ndarray,
    w: np.ndarray,
    gains: np.ndarray,
    ar: np.ndarray,
    ma: np.ndarray,
    rule: FilterRule,
    least_power: float,
    space: FilterWorkspace,
) -> float:
    """Do one frame's part of Algorithm 1: gains (eq. 8), then filters (eq. 9, 10). Return the change of power.

    The filter of a template with less than `least_power` power is left alone.
    """
    poles, zeros, above, below = space.poles, space.zeros, space.above, space.below
    shape, system, scratch = space.shape, space.system, space.roots
    _respond(ar, ma, rule.cosines, poles, zeros)
    _weigh(v, w, gains, rule.beta, space)
    change = 0.0
    for r in range(len(w)):
        a = b = 1e-300
        for f in range(len(v)):
            part = w[r, f] * poles[r, f] * zeros[r, f]
            a += part * above[f]
            b += part * below[f]
        change += gains[r] * abs(a / b - 1) * _power(w, poles, zeros, r)
        gains[r] = max(gains[r] * a / b, 1e-60)
    _weigh(v, w, gains, rule.beta, space)
    for r in range(len(w)):
        if gains[r] * _power(w, poles, zeros, r) < least_power:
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
    rule: FilterRule,
    space: FilterWorkspace,
    models: np.ndarray,
) -> np.ndarray:
    """Find eq. 7's factor for each weight of the templates, over all frames. `models` is given eq. 4."""
    poles, zeros = space.poles, space.zeros
    above, below = np.full(w.shape, 1e-300), np.full(w.shape, 1e-300)
    for t in range(len(frames)):
        _respond(ar[t], ma[t], rule.cosines, poles, zeros)
        _weigh(frames[t], w, gains[t], rule.beta, space)
        for f in range(w.shape[1]):
            models[t, f] = space.model[f]
        for r in range(len(w)):
            for f in range(w.shape[1]):
                activation = gains[t, r] * poles[r, f] * zeros[r, f]
                above[r, f] += activation * space.above[f]
                below[r, f] += activation * space.below[f]
    return above / below


@kernel
def decompose_source_filter(frames: np.ndarray, state: SourceFilterState, updates: int) -> np.ndarray:
    """Find the activations. One is the length of the filtered template over that of the template."""
    w, rule, gains, ar, ma, v, space = state.w, state.rule, state.gains, state.ar, state.ma, state.frame, state.space
    poles, zeros = space.poles, space.zeros
    out = np.empty((len(frames), len(w)), np.float32)
    for t in range(len(frames)):
        total = 0.0
        for f in range(len(v)):
            total += np.float64(frames[t, f]) ** 2
        for f in range(len(v)):
            v[f] = np.float64(frames[t, f]) ** 2 / max(total, SILENCE)
        for r in range(len(w)):
            power = gains[r] * _power(w, poles, zeros, r)
            if power < INACTIVE_SHARE:  # forget the filter, or it would go on picking out another note's partial
                ar[r, 1:] = 0
                ma[r, 1:] = 0
                gains[r] = max(power, START_SHARE)
        for _ in range(updates if total > SILENCE else 0):
            state.done[0] += 1
            if update_frame(v, w, gains, ar, ma, rule, INACTIVE_SHARE, space) < state.tolerance:
                break
        _respond(ar, ma, rule.cosines, poles, zeros)
        for r in range(len(w)):
            out[t, r] = np.float32(np.sqrt(total * gains[r] * _power(w, poles, zeros, r))) * state.inverse_lengths[r]
    return out


def workspace(templates: int, bands: int, order: int) -> FilterWorkspace:
    poles, zeros = np.ones((2, templates, bands))
    model, above, below, shape = np.zeros((4, bands))
    system = np.zeros((order + 1, order + 2))
    roots = np.zeros((2, order + 1), complex)
    return FilterWorkspace(poles, zeros, model, above, below, shape, system, roots)


def flat_filters(*shape: int) -> np.ndarray:
    filters = np.zeros(shape)
    filters[..., 0] = 1
    return filters


class SourceFilterDecomposer(Decomposer):
    """Fixed templates; gains and filters start from the previous frame's. `angles` are the bands' centres."""

    State = SourceFilterState
    kernel = decompose_source_filter

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        angles = 2 * np.pi * bands.centres / settings.rate
        orders = settings.ar_order, settings.ma_order
        return cls(templates.spectra, angles, orders, settings.beta, settings.pole_radius, settings.tolerance)

    def __init__(
        self,
        templates: np.ndarray,
        angles: np.ndarray,
        orders: tuple[int, int],
        beta: float,
        most_radius: float,
        tolerance: float = 0,
    ) -> None:
        count, bands = templates.shape
        self.state = SourceFilterState(
            w=np.zeros((count, bands)),
            inverse_lengths=np.zeros(count, np.float32),
            rule=make_rule(angles, max(orders), beta, most_radius),
            tolerance=float(tolerance),
            gains=np.zeros(count),
            ar=flat_filters(count, orders[0] + 1),
            ma=flat_filters(count, orders[1] + 1),
            frame=np.zeros(bands),
            space=workspace(count, bands, max(orders)),
            done=counter(),
        )
        for index, template in enumerate(templates):
            self.replace_template(index, template)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        power = template.astype(np.float64) ** 2
        self.state.w[index] = power / (power.sum() + SILENCE)
        self.state.inverse_lengths[index] = 1 / np.sqrt(power.sum() + SILENCE)

    def resonances(self, activations: np.ndarray, owners: np.ndarray, labels: list[int]) -> dict[int, float]:
        angles = {i: resonance_angle(self.state.ar[np.argmax(np.where(owners == i, activations, 0))]) for i in labels}
        return {label: angle for label, angle in angles.items() if angle}

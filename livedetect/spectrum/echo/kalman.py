"""The kernels of a partitioned frequency-domain Kalman filter (Enzner and Vary 2006; Kuech, Mabande and Enzner 2014).

The path's arrays are (channels, partitions, bins). The reference's spectra are rings (channels, blocks, bins), in which
partition p meets block `newest - p`.
"""

import numpy as np

from livedetect.core.kernels.compiled import kernel

CAUTION = 2.0  # times the error's power is taken for the player's: neighbouring bins and blocks are not independent
LEARNED = 0.6  # for the same reason, this share of what a block would otherwise teach
HASTE = 4  # times sooner, information that is not renewed is forgotten: that of a quiet stage would hide a change
CHANCE = 1.8  # the gradients' mean agreement that is put down to chance,
DEVIATIONS = 3  # with so many standard errors more


@kernel
def echo_spectra(path: np.ndarray, spectra: np.ndarray, newest: int, count: int) -> np.ndarray:
    """Return the spectra of the echo that the path gives in the last `count` blocks."""
    out = np.zeros((count, path.shape[2]), np.complex64)
    for channel in range(len(path)):
        for partition in range(path.shape[1]):
            for age in range(count):
                response = path[channel, partition]
                total = out[count - 1 - age]
                sent = spectra[channel, (newest - age - partition) % spectra.shape[1]]
                for k in range(len(response)):
                    total[k] += response[k] * sent[k]
    return out


@kernel
def expected_power(uncertainty: np.ndarray, powers: np.ndarray, newest: int, error: np.ndarray) -> np.ndarray:
    """Return the error's expected power in each bin: the player's sound, and what the uncertainty lets through."""
    out = np.empty(len(error), np.float32)
    for k in range(len(out)):
        out[k] = CAUTION * (0.5 * error[k] + 0.25 * (error[max(k - 1, 0)] + error[min(k + 1, len(out) - 1)])) + 1e-12
    for channel in range(len(uncertainty)):
        for partition in range(uncertainty.shape[1]):
            unsure = uncertainty[channel, partition]
            sent = powers[channel, (newest - partition) % powers.shape[1]]
            for k in range(len(out)):
                out[k] += unsure[k] * sent[k]
    return out


@kernel
def add_gradient(spectra: np.ndarray, newest: int, error: np.ndarray, kept: float, out: np.ndarray) -> None:
    """Scale `out` by `kept`, and add this block's gradient. `error` has been divided by its expected power."""
    for channel in range(len(out)):
        for partition in range(out.shape[1]):
            sums = out[channel, partition]
            sent = spectra[channel, (newest - partition) % spectra.shape[1]]
            for k in range(len(error)):
                old = sums[k]
                real = old.real * np.float32(kept) + sent[k].real * error[k].real + sent[k].imag * error[k].imag
                imaginary = old.imag * np.float32(kept) + sent[k].real * error[k].imag - sent[k].imag * error[k].real
                sums[k] = complex(real, imaginary)


@kernel
def take_in(
    uncertainty: np.ndarray, sums: np.ndarray, powers: np.ndarray, newest: int, weights: np.ndarray, kept: float
) -> None:
    """Lower the uncertainty by a block's information, and add that and the gradient's variance to `sums`.

    `weights` are 1 over the expected power, its root, and the error's power over it.
    """
    one = np.float32(1)
    tiny = np.float32(1e-12)  # denormals are slow
    memory = np.float32(kept)
    brief = np.float32(kept**HASTE)
    scale = np.float32((1 - kept**HASTE) / (1 - kept))
    for channel in range(len(uncertainty)):
        for partition in range(uncertainty.shape[1]):
            unsure = uncertainty[channel, partition]
            sent = powers[channel, (newest - partition) % powers.shape[1]]
            information, variance = sums[0, channel, partition], sums[1, channel, partition]
            for k in range(len(unsure)):
                unsure[k] *= one - np.float32(LEARNED) * unsure[k] * sent[k] * weights[0, k]
                new = sent[k] * weights[1, k] + tiny
                spread = sent[k] * weights[2, k] + tiny
                variance[k] = memory * memory * variance[k] + spread
                hasty = memory + (brief - memory) * spread / (spread + (one - memory) * variance[k])
                information[k] = min(memory * information[k] + new, hasty * information[k] + scale * new)


@kernel
def doubt(uncertainty: np.ndarray, trend: np.ndarray, sums: np.ndarray, edges: np.ndarray, decay: float) -> None:
    """Raise the uncertainty where the gradients agree more than chance allows, and in the reverberation after that.

    The path is wrong there. The uncertainty begins at 0, so this finds the delay and the level, and a moved microphone.
    """
    for channel in range(len(uncertainty)):
        for band in range(len(edges) - 1):
            low, high = edges[band], edges[band + 1]
            tail = 0.0
            for partition in range(uncertainty.shape[1]):
                unsure = uncertainty[channel, partition, low:high]
                gradients = trend[channel, partition, low:high]
                information, variance = sums[0, channel, partition, low:high], sums[1, channel, partition, low:high]
                agreement = spread = told = np.float32(0)
                for k in range(len(unsure)):
                    agreement += (gradients[k].real ** 2 + gradients[k].imag ** 2) / variance[k]
                    spread += variance[k] / information[k]
                    told += information[k]
                beyond_chance = agreement / len(unsure) - CHANCE - DEVIATIONS / np.sqrt(len(unsure))
                wrong = 4 * max(beyond_chance, 0) * spread / told
                least = np.float32(max(float(wrong), tail))
                for k in range(len(unsure)):
                    unsure[k] = max(unsure[k], least)
                tail = decay * max(tail, 0.5 * float(wrong))


@kernel
def filtered(taps: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Return each channel's taps filtered by a response whose middle is at no delay."""
    out = np.zeros_like(taps)
    middle = len(response) // 2
    for channel in range(len(taps)):
        for lag in range(-middle, middle + 1):
            source, target = taps[channel, max(-lag, 0) :], out[channel, max(lag, 0) :]
            for i in range(taps.shape[1] - abs(lag)):
                target[i] += response[middle + lag] * source[i]
    return out

"""Renders more kits and instruments with FluidSynth, as folders of examples."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile

from livedetect.core.labels import note_name

SOUND_FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"  # Debian's fluid-soundfont-gm
SECOND_FONT = "/usr/share/sounds/sf3/MuseScore_General_Full.sf3"  # and musescore-general-soundfont
DRUM_CHANNEL = 9
KITS = (0, 8, 16, 24, 25, 32, 40)
DRUMS = {
    "kick": (35, 36),
    "snare": (38, 40),
    "hihat": (42, 44, 46),
    "tom": (41, 43, 45, 47, 48, 50),
    "cymbal": (49, 51, 52, 53, 55, 57, 59),
}
PERCUSSION = {"other": (37, 39, 54, 56, *range(60, 71), 75, 76, 77, 80, 81, 82, 83, 85)}
# General MIDI program, counted from 0, and the lowest and highest note.
INSTRUMENTS = {
    **{program: (40, 85) for program in (24, 25, 26, 27)},
    **{4: (33, 93), 6: (33, 87), 11: (53, 89), 12: (45, 93), 32: (28, 58), 33: (28, 61), 46: (30, 96), 105: (48, 81)},
    **{40: (55, 100), 42: (36, 78), 43: (28, 58), 48: (36, 90), 52: (45, 81), 21: (48, 87)},
    **{56: (52, 85), 57: (38, 74), 58: (28, 58), 60: (38, 77), 65: (49, 82), 68: (58, 91), 70: (34, 73)},
    **{71: (50, 92), 74: (60, 93), 22: (55, 88), 16: (40, 88), 41: (48, 84), 53: (45, 81), 73: (60, 93)},
}
BAND = {
    **{program: (28, 50) for program in (32, 33, 34, 35, 36, 38)},
    **{program: (40, 72) for program in (0, 4, 7, 16, 18, 24, 25, 26, 27, 28, 29, 30)},
    **{program: (50, 76) for program in (48, 52, 53, 54, 56, 61, 65, 81)},
}


class Stroke(NamedTuple):
    path: Path
    keys: Sequence[int]
    velocity: int
    strum: float = 0.0


def synthesise(
    messages: Sequence[mido.Message], rate: int, reverberation: bool = False, font: str = SOUND_FONT
) -> np.ndarray:
    """The messages' times are in milliseconds."""
    with tempfile.TemporaryDirectory() as scratch:
        mido.MidiFile(ticks_per_beat=500, tracks=[mido.MidiTrack(messages)]).save(f"{scratch}/in.mid")
        options = f"-niq -R{reverberation:d} -C0 -g0.6 -r{rate} -O float -o synth.dynamic-sample-loading=1".split()
        subprocess.run(
            ["fluidsynth", *options, "-F", f"{scratch}/out.wav", font, f"{scratch}/in.mid"],
            check=True,
            capture_output=True,
        )
        return soundfile.read(f"{scratch}/out.wav", dtype="float32")[0].mean(axis=1)


def render(
    strokes: Sequence[Stroke], program: int, channel: int, seconds: float, rate: int, font: str = SOUND_FONT
) -> None:
    """One run of FluidSynth, cut into a file for each stroke."""
    track, slot = mido.MidiTrack([mido.Message("program_change", channel=channel, program=program)]), seconds + 1
    for stroke in strokes:
        gap = round(stroke.strum * 1000)
        track += [
            mido.Message("note_on", channel=channel, note=key, velocity=stroke.velocity, time=gap)
            for key in stroke.keys
        ]
        track.append(
            mido.Message(
                "control_change", channel=channel, control=123, time=round(seconds * 1000) - gap * len(stroke.keys)
            )
        )
        track.append(mido.Message("control_change", channel=channel, control=120, time=500))
        track.append(mido.Message("control_change", channel=channel, control=123, time=500))
    audio = synthesise(track, rate, font=font)
    for index, stroke in enumerate(strokes):
        start = max(0, round((index * slot - 0.02) * rate))
        clip = audio[start : start + round(seconds * rate)]
        if np.abs(clip).max() > 1e-3:
            stroke.path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(stroke.path, clip, rate, "PCM_24")


def notes(folder: Path, low: int, high: int, velocities: Sequence[int]) -> list[Stroke]:
    return [
        Stroke(folder / note_name(key) / f"{v}.flac", [key], v) for key in range(low, high + 1, 3) for v in velocities
    ]


def band(folder: Path, program: int, low: int, high: int) -> Iterator[Stroke]:
    rng = np.random.default_rng(program)
    for index in range(9):
        shapes = [(0,)] if high < 60 else [(0,), (0, 7, 12), (0, 4, 7, 12), (0, 7, 12, 15, 19)]
        keys = (rng.integers(low, high) + np.array(shapes[rng.integers(len(shapes))])).tolist()
        yield Stroke(folder / f"{program:03}-{index}.flac", keys, int(rng.integers(70, 125)), rng.uniform(0, 0.012))


def bands(folder: Path) -> None:
    for program, (low, high) in BAND.items():
        render(list(band(folder, program, low, high)), program, 0, 1.2, 44100)


def percussion(folder: Path) -> None:
    _hits(folder, PERCUSSION, [(SOUND_FONT, 0), (SOUND_FONT, 25), (SECOND_FONT, 0)])


def drums(folder: Path) -> None:
    _hits(folder, DRUMS, [*((SOUND_FONT, kit) for kit in KITS), *((SECOND_FONT, kit) for kit in KITS[:3] + KITS[5:])])


def _hits(folder: Path, sounds, kits) -> None:
    for font, kit in kits:
        hits = [
            Stroke(folder / f"{Path(font).stem}-{kit}/{label}/{key}-{velocity}.flac", [key], velocity)
            for label, keys in sounds.items()
            for key in keys
            for velocity in (40, 75, 100, 125)
            if (kit, key) != (40, 40)  # a brush's swirl is no hit
        ]
        render(hits, kit, DRUM_CHANNEL, 1.6, 44100, font)


def pitched(folder: Path) -> None:
    render(notes(folder / "pianos/0", 21, 108, (50, 85, 120)), 0, 0, 3.5, 22050)
    for program, (low, high) in INSTRUMENTS.items():
        render(notes(folder / f"instruments/{program}", low, high, (60, 110)), program, 0, 3.0, 22050)
    for program in (24, 25, 26, 27, 52, 53):
        strokes = notes(folder / f"instruments/second-{program}", *INSTRUMENTS[program], (60, 110))
        render(strokes, program, 0, 3.0, 22050, SECOND_FONT)

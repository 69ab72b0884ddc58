"""What each tracker's `learn` is given."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from livedetect.core.settings import Settings
from livedetect.decomposition.models import model_of
from livedetect.dictionary import Dictionary
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.retuning import in_standard_tuning
from livedetect.learning.report import Progress, Report, hold_back
from livedetect.learning.templates.many_frames import learn_sequences
from livedetect.learning.templates.single_frames import TemplateLearner
from livedetect.spectrum.tuning import STANDARD_HZ


@dataclass
class Lesson:
    material: Material
    settings: Settings
    labels: tuple[str, ...]
    base: Dictionary | None
    quick: bool
    progress: Progress
    report: Report

    def retune(self) -> None:
        """Brings notes to the standard pitch."""
        self.material, hertz = in_standard_tuning(self.material, self.settings)
        if not self.settings.tuning_hz and abs(12 * np.log2(hertz / STANDARD_HZ)) > 0.5:
            self.settings = self.settings.changed({"tuning_hz": round(hertz)})
            self.report.notices.append(
                f"The examples are tuned to A = {hertz:.0f} Hz, which is now the dictionary's 'tuning_hz'. "
                "To play at another pitch, set that when you run it."
            )

    def hold_back(self) -> tuple[Material, Material]:
        rng = np.random.default_rng(self.settings.seed)
        return (
            (self.material, Material()) if self.material.guessed else hold_back(self.material, self.settings.rate, rng)
        )

    def templates(self, material: Material) -> Dictionary:
        return plain_templates(material, self.settings, self.labels, self.base, self.progress)


def plain_templates(
    material: Material, settings: Settings, labels: tuple[str, ...], base: Dictionary | None, progress: Progress
) -> Dictionary:
    if model_of(settings).unfolds_in_time:
        templates = learn_sequences(material, settings, labels, base)
    else:
        templates = TemplateLearner(settings, labels).learn(material, base, partial(progress, "templates"))
    kept = {key: getattr(base, key) for key in ("credits", "gaps", "midi_notes", "midi_channels") if base}
    bands = [material.band] * bool(material.labels) + ([base.band] if base and material.kept_of(labels) else [])
    band = max((band or settings.highest_hz for band in bands), default=0)
    return Dictionary(labels, settings, templates, **kept, band=round(band) if band < settings.highest_hz else 0)

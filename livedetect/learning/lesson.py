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
    """What to learn from, and how. A learner may change its material and settings, and fills in its report."""

    material: Material
    settings: Settings
    labels: tuple[str, ...]
    base: Dictionary | None
    quick: bool
    progress: Progress
    report: Report

    def retune(self) -> None:
        """Bring the material's notes to the standard pitch. A tuning that is far from it becomes the setting."""
        self.material, hertz = in_standard_tuning(self.material, self.settings)
        if not self.settings.tuning_hz and abs(12 * np.log2(hertz / STANDARD_HZ)) > 0.5:
            self.settings = self.settings.changed({"tuning_hz": round(hertz)})
            self.report.notices.append(
                f"The examples are tuned to A = {hertz:.0f} Hz, which is now the kit's 'tuning_hz'. "
                "To play at another pitch, set that when you run it."
            )

    def hold_back(self) -> tuple[Material, Material]:
        """Return what to learn from, and what to try that on. Guessed labels are no test, so none is held back."""
        if self.material.guessed:
            return self.material, Material()
        return hold_back(self.material, self.settings.rate, np.random.default_rng(self.settings.seed))

    def templates(self, material: Material) -> Dictionary:
        return plain_templates(material, self.settings, self.labels, self.base, self.progress)


def plain_templates(
    material: Material, settings: Settings, labels: tuple[str, ...], base: Dictionary | None, progress: Progress
) -> Dictionary:
    """Return a dictionary of templates alone, with no trained tracker."""
    if model_of(settings).unfolds_in_time:
        templates = learn_sequences(material, settings, labels, base)
    else:
        templates = TemplateLearner(settings, labels).learn(material, base, partial(progress, "templates"))
    kept = {key: getattr(base, key) for key in ("credits", "gaps", "midi_notes", "midi_channels") if base}
    bands = []  # how high the sounds reach, where 0 means all the way
    if material.labels:
        bands.append(material.band)
    if base and material.kept_of(labels):
        bands.append(base.band)
    is_narrow = bool(bands) and all(0 < band < settings.highest_hz for band in bands)
    return Dictionary(labels, settings, templates, **kept, band=round(max(bands)) if is_narrow else 0)

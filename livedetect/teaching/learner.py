"""One stream's takes into a dictionary: a quick result at once, then the rehearsal in another process."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.slots import GAP, assigned, slots_of
from livedetect.ipc.helper import Helper
from livedetect.ipc.messages import Progress, Teaching
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.preset_choice import choose_preset, said_choice
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import SourceFile
from livedetect.learning.lesson import plain_templates
from livedetect.learning.pipeline import (
    adapting,
    improves_on_quick,
    is_quick,
    labels_for,
    learn_from,
    with_fitting_wait,
)
from livedetect.learning.threshold import STOPGAP
from livedetect.settings import Settings
from livedetect.settings.presets import load_preset
from livedetect.teaching.corrections import corrected, read_corrections
from livedetect.teaching.protocol import Learned, Save, TeachingConfig
from livedetect.teaching.takes import set_aside
from livedetect.teaching.writing import Writer, base_beside


class Job(NamedTuple):
    """For the fitting process."""

    material: Material
    settings: Settings
    base: Dictionary | None
    labels: tuple[str, ...]
    playing: list[Path]


def _quietly(stage: str, done: float) -> None:
    pass


class Learner:
    """One thread calls it. `later` takes a function from any thread, and has that one call it."""

    def __init__(
        self, teaching: TeachingConfig, tell: Callable[[Any], None], later: Callable[[Callable[[], None]], None]
    ) -> None:
        self._config, self._tell, self._later = teaching, tell, later
        self.base, self.preset = teaching.base, teaching.preset
        self.slots = slots_of(teaching.base) if teaching.base else ()
        self._main = teaching.base  # without the corrections
        self._stopgap: Dictionary | None = None
        self._learning = Material(), Settings()  # what the rehearsal was given
        self._fitter: Helper | None = None
        self._writer, self._choice = Writer(tell), ""
        self.outdated, self.tuning_hz = False, 0.0
        self.playing: list[Path] = []
        """Takes with no labels that the base has not been adapted to."""
        self._latest: tuple[list[SourceFile], Collection[str]] = [], ()
        self.progress = Progress(teaching.stream, "")
        self._earlier_slots: tuple[str, ...] = ()
        with suppress(UserError):
            self._earlier_slots = slots_of(Dictionary.load(teaching.save_as))
        if unfinished := teaching.origin.unfinished:
            self.base, self.outdated = None, True
            if base_beside(unfinished).exists():
                self.base = Dictionary.load(base_beside(unfinished))

    @property
    def chosen_kind(self) -> str:
        """Of sound, where the user's choice of a dictionary or a preset settles it."""
        return self.base.settings.sounds if self.base else load_preset(self.preset).sounds if self.preset else ""

    @property
    def kind(self) -> str:
        latest = self._stopgap or self._main
        return self.chosen_kind or (latest.settings.sounds if latest else "")

    def start_anew(self, preset: str) -> None:
        self.base, self._main, self._stopgap, self.preset = None, None, None, preset

    def reserve(self, label: str) -> None:
        """An index for a label that will be learned later, so that indices follow the order of teaching."""
        self.slots = assigned(self.slots, {*self.slots, label} - {GAP}, self._earlier_slots)

    def relearn(self, files: list[SourceFile], forgotten: Collection[str]) -> None:
        self._cancel_fit()
        self.outdated, base, self._latest = True, self.base, (files, forgotten)
        self.playing = [path for path in self.playing if path.exists()]
        try:
            preset = None if base else self.preset or choose_preset(files)
            settings = self._settings(preset)
            material, _ = read_material(files, settings, lambda done: None)
            settings = with_fitting_wait(settings, material)
            wanted = set(labels_for(material, settings, base)) - set(forgotten)
            self.slots = assigned(self.slots, wanted, self._earlier_slots)
            labels = tuple(label for label in self.slots if label != GAP)
            own = {label: value for label, value in settings.label_sensitivity.items() if label in labels}
            settings = replace(settings, label_sensitivity=own)
            if not labels or (base and labels == base.labels and not files and not self.playing):
                self._finish(base if labels else None, [])
            elif is_quick(settings, material, labels):
                self._finish(learn_from(material, settings, base, _quietly, labels)[0], [])
            else:
                self._at_once(material, settings, labels)
                self.use()
                self._say("learning", self._choice)
                self._rehearse(material, settings, labels)
        except Exception:
            self._writer.give_up("The takes could not be learned.")
            raise

    def use(self) -> None:
        """Hands the latest dictionary to the daemon, with the corrections."""
        main = self._corrected(self._main)
        self._tell(Learned(self._config.stream, self._config.number, self.slots, main, self._stopgap))

    def wait_for_save(self, save: Save) -> None:
        self._writer.add(save)

    def write(self) -> None:
        """For the Saves that are waiting."""
        if not self._writer.waiting:
            return
        whole = self._stopgap or self._main
        if whole and whole.labels != (labels := tuple(label for label in self.slots if label != GAP)):
            whole = self._stand_in(labels)
        self._writer.write(self._corrected(whole), self.slots, self.outdated, self.base)
        if not self._fitter:
            self._writer.give_up("")

    @property
    def rehearsing(self) -> bool:
        return self._fitter is not None

    def close(self) -> None:
        self._cancel_fit()
        self._writer.give_up("The dictionary was changed before it was saved.")

    def _say(self, state: str, remark: str) -> None:
        self._tell(Teaching(self._config.stream, state, "", 0, remark))

    def _corrected(self, dictionary: Dictionary | None) -> Dictionary | None:
        return dictionary and corrected(dictionary, read_corrections(self._config.examples))

    def _settings(self, preset: str | None) -> Settings:
        usual, effort = load_preset(preset) if preset else adapting(self.base), self._config.effort
        self._choice = said_choice(preset, "--preset, or the key teach_preset,") if preset and not self.preset else ""
        minutes, steps = max(0.1, usual.rehearsal_minutes * effort), max(10, round(usual.training_steps * effort))
        tuning_hz = self.tuning_hz or usual.tuning_hz
        return usual.changed({"rehearsal_minutes": minutes, "training_steps": steps, "tuning_hz": tuning_hz})

    def _at_once(self, material: Material, settings: Settings, labels: tuple[str, ...]) -> None:
        """Takes the quick result as the main dictionary, or else as a stopgap for the labels that it lacks."""
        self._stopgap, self._learning = None, (material, settings)
        if improves_on_quick(settings):
            self._main = learn_from(material, settings, self.base, _quietly, labels, quick=True)[0]
        elif set(labels) - set(self._main.labels if self._main else ()):
            self._stopgap = self._stand_in(labels)

    def _stand_in(self, labels: tuple[str, ...]) -> Dictionary:
        """A dictionary of all the labels, for as long as their own tracker is being trained."""
        material, settings = self._learning
        if settings.kind.matching.ages:
            with suppress(UserError):  # a label of the base has left no envelopes
                return learn_from(material, settings, self.base, _quietly, labels, quick=True)[0]
        main = self._main if self._main and self._main.settings.sounds == settings.sounds else None
        fresh = [example for example in material.examples if not main or example.label not in main.labels]
        plain = settings.changed(STOPGAP | {"min_duration_ms": 1000 * settings.kind.least_duration})
        needed = material if settings.kind.pitched else replace(material, examples=fresh)
        return plain_templates(needed, plain, labels, main, _quietly)

    def _rehearse(self, material: Material, settings: Settings, labels: tuple[str, ...]) -> None:
        job = Job(material, settings, self.base, labels, self.playing if settings.kind.pitched else [])
        fitter = Helper(
            "learning",
            "livedetect.teaching.fit",
            lambda: [job],
            lambda result: self._later(lambda: self._hear_fitter(fitter, result)),
        )
        self._fitter, self.progress = fitter, Progress(self._config.stream, "rehearsing")
        fitter.open()

    def _cancel_fit(self) -> None:
        fitter, self._fitter, self.progress = self._fitter, None, Progress(self._config.stream, "")
        if fitter:
            fitter.kill()

    def _hear_fitter(self, fitter: Helper, result: Progress | tuple[Dictionary | None, list[str]] | None) -> None:
        if fitter is not self._fitter:
            return
        if isinstance(result, Progress):
            self.progress = result._replace(stream=self._config.stream)
            return
        self._cancel_fit()
        dictionary, lines = result or (None, ["its process was ended"])
        if dictionary is None and self.playing:  # left in place, they would fail every later learning too
            for path in self.playing:
                set_aside(path, self._config.examples)
            self._say("failed", f"The playing was left out. {lines[0]}")
            self.relearn(*self._latest)
            return
        if dictionary is None:
            self.write()
            raise UserError(f"Learning failed, and the quick result stays in use: {lines[0]}")
        self._finish(dictionary, lines)

    def _finish(self, dictionary: Dictionary | None, report: list[str]) -> None:
        self._main, self._stopgap, self.outdated = dictionary, None, False
        self.use()
        advice = [line for line in report if line.startswith(("Adapted", "Confuses", "Left out", "Record next"))]
        self._say("ready", " ".join(filter(None, [self._choice, *advice])))
        self.write()

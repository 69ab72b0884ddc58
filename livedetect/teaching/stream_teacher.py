"""What one stream has been taught."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.dictionary import Dictionary
from livedetect.errors import UserError, suggestion
from livedetect.files.atomic import keep_backup, make_folder
from livedetect.files.names import name_for
from livedetect.ipc.helper import Helper
from livedetect.ipc.messages import Command, Take, Teaching
from livedetect.labels import BACKGROUND, in_order, pitch_of
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.preset_choice import choose_preset, said_choice
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import SourceFile, find_files
from livedetect.learning.pipeline import adapting, labels_for, learn_from, plain_templates
from livedetect.settings import Settings
from livedetect.settings.presets import load_preset
from livedetect.teaching.protocol import GAP, Learned, TeachingConfig
from livedetect.teaching.takes import LONGEST_SECONDS, OpenTake, bring_back, set_aside

COUNT_SECONDS = 0.2
STOPGAP = {"tracker": "threshold", "threshold": 0.12, "hysteresis": 0.5, "wait_ms": 0, "lockout_ms": 80, "updates": 20}


class _Step(NamedTuple):
    """What undoes one change."""

    slots: tuple[str, ...]
    forgotten: frozenset[str]
    added: Path | None
    moved: list[tuple[Path, Path]]


class StreamTeacher:
    """One thread calls it. `later` takes a function from any thread, and has that one call it."""

    def __init__(
        self, teaching: TeachingConfig, tell: Callable[[Any], None], later: Callable[[Callable[[], None]], None]
    ) -> None:
        self._config, self._tell, self._later = teaching, tell, later
        self._slots = teaching.base.labels if teaching.base else ()
        self._forgotten: frozenset[str] = frozenset()
        self._main = teaching.base
        self._steps: list[_Step] = []
        self._take: OpenTake | None = None
        self._counted = (0.0, 0, False)
        self._fitter: Helper | None = None
        self._saves: list[Path] = []
        self._outdated, self._choice = False, ""

    def say(self, state: str, label: str = "", hits: int = 0, remark: str = "") -> None:
        self._tell(Teaching(self._config.stream, state, label, hits, remark))

    def start(self, label: str) -> None:
        self.stop()
        self._take, self._counted = OpenTake(self._config.examples, label), (0.0, 0, False)
        self.say("recording", label)

    def hear(self, piece: Take) -> None:
        take = self._take
        if take is None or take.label != piece.label:
            return
        try:
            take.add(piece.samples, piece.rate)
        except UserError:
            self._tell(Command(self._config.stream, "teach/stop"))
            raise
        if take.seconds >= self._counted[0] + max(COUNT_SECONDS, take.seconds / 50):
            before, self._counted = self._counted, (take.seconds, self._hits(take), take.clipped)
            if before[1:] != self._counted[1:]:
                self.say("recording", take.label, self._counted[1], "clipping" * take.clipped)
            if take.seconds > LONGEST_SECONDS:
                self._tell(Command(self._config.stream, "teach/stop"))

    def _hits(self, take: OpenTake) -> int:
        if take.label == BACKGROUND:
            return 0
        teaching = self._config
        known = teaching.base.settings if teaching.base else load_preset(teaching.preset) if teaching.preset else None
        return take.count(known.sounds if known else "hits" if pitch_of(take.label) is None else "notes")

    def stop(self) -> None:
        take, self._take = self._take, None
        if take is None:
            return
        take.close()
        hits = self._hits(take)
        if not take.seconds or not (hits or take.label == BACKGROUND):
            if take.seconds:
                set_aside(take.path, self._config.examples)
            self.say("empty", take.label, 0, "Nothing stood out from the room. Check the channel and the gain.")
            return
        self._steps.append(_Step(self._slots, self._forgotten, take.path, []))
        self._forgotten -= {take.label}
        self.say("taken", take.label, hits, "clipping" * take.clipped)
        self._relearn()

    def forget(self, label: str) -> None:
        self.stop()
        if label == GAP or label not in (*self._slots, BACKGROUND):
            raise UserError(f"There is no label '{label}' to forget. {suggestion(label, self._slots)}")
        own = [file.path for file in self._files() if file.label == label and not file.table]
        self._steps.append(
            _Step(self._slots, self._forgotten, None, [(set_aside(path, self._config.examples), path) for path in own])
        )
        self._forgotten |= {label}
        self._relearn()

    def undo(self) -> None:
        self.stop()
        if not self._steps:
            raise UserError("There is nothing to undo.")
        self._slots, self._forgotten, added, moved = self._steps.pop()
        if added and added.exists():
            set_aside(added, self._config.examples)
        for path, original in moved:
            bring_back(path, original)
        self._relearn()

    def save(self, name: str = "") -> None:
        """Waits for the tracker that is being fitted."""
        self.stop()
        self._saves.append(
            self._config.named_saves / f"{name_for(name.removesuffix('.ldict'))}.ldict"
            if name
            else self._config.save_as
        )
        if not self._fitter and (self._outdated or not self._steps):
            self._relearn()
        if not self._fitter:
            self._write()

    def close(self) -> None:
        if self._take:
            self._take.close()
        self._cancel_fit()

    def _files(self) -> list[SourceFile]:
        with suppress(UserError):  # there are none yet
            return find_files([self._config.examples])
        return []

    def _settings(self, files: list[SourceFile]) -> Settings:
        teaching = self._config
        chosen = "" if teaching.base or teaching.preset else choose_preset(files)
        usual = adapting(teaching.base) if teaching.base else load_preset(teaching.preset or chosen)
        self._choice = chosen and said_choice(chosen, "--preset, or the key teach_preset,")
        effort = {
            "rehearsal_minutes": max(0.1, usual.rehearsal_minutes * teaching.effort),
            "training_steps": max(10, round(usual.training_steps * teaching.effort)),
        }
        return usual.changed(effort)

    def _assign_slots(self, wanted: tuple[str, ...]) -> tuple[str, ...]:
        """New labels fill the gaps first. Returns the labels without gaps."""
        new = in_order(set(wanted) - set(self._slots))
        slots = [label if label in wanted else new.pop(0) if new else GAP for label in self._slots] + new
        while slots and slots[-1] == GAP:
            slots.pop()
        self._slots = tuple(slots)
        return tuple(label for label in slots if label != GAP)

    def _relearn(self) -> None:
        """A quick result at once, then the rehearsal in another process."""
        self._cancel_fit()
        self._outdated = True
        files, base = self._files(), self._config.base
        settings = self._settings(files)
        material, _ = read_material(files, settings, lambda done: None)
        labels = self._assign_slots(tuple(set(labels_for(material, settings, base)) - self._forgotten))
        settings = replace(
            settings, label_sensitivity={k: v for k, v in settings.label_sensitivity.items() if k in labels}
        )
        if not labels or (base and labels == base.labels and not files):
            self._finish(base if labels else None, [])
        elif settings.tracker == "threshold" or (settings.tracker == "shared" and set(labels) - material.labels):
            self._finish(learn_from(material, settings, base, lambda stage, done: None, labels)[0], [])
        else:
            self._use(self._at_once(material, settings, labels))
            self.say("learning", remark=self._choice)
            fitter = Helper(
                "learning",
                "livedetect.teaching.fit",
                lambda: [(material, settings, base, labels)],
                lambda result: self._later(lambda: self._fitted(fitter, result)),
            )
            self._fitter = fitter
            fitter.open()

    def _at_once(self, material: Material, settings: Settings, labels: tuple[str, ...]) -> Dictionary | None:
        """Takes the quick result as the main dictionary, or else returns a stopgap for the labels that it lacks."""
        base, fresh = self._config.base, set(labels) - set(self._main.labels if self._main else ())
        if settings.tracker in ("shared", "auto") and settings.kind.matching.ages:
            self._main = learn_from(material, settings, base, lambda stage, done: None, labels, quick=True)[0]
            return None
        if fresh and settings.kind.matching.ages:
            with suppress(UserError):  # a label of the base has left no envelopes
                return learn_from(material, settings, base, lambda stage, done: None, labels, quick=True)[0]
        return self._stopgap(material, settings, labels) if fresh else None

    def _stopgap(self, material: Material, settings: Settings, labels: tuple[str, ...]) -> Dictionary | None:
        main = self._main if self._main and self._main.settings.sounds == settings.sounds else None
        fresh = [example for example in material.examples if not main or example.label not in main.labels]
        plain = settings.changed(STOPGAP | {"min_duration_ms": 1000 * settings.kind.least_duration})
        needed = material if settings.kind.pitched else replace(material, examples=fresh)
        return plain_templates(needed, plain, labels, main, lambda stage, done: None)

    def _use(self, stopgap: Dictionary | None) -> None:
        self._tell(Learned(self._config.stream, self._config.number, self._slots, self._main, stopgap))

    def _cancel_fit(self) -> None:
        fitter, self._fitter = self._fitter, None
        if fitter:
            fitter.kill()

    def _fitted(self, fitter: Helper, result: tuple[Dictionary | None, list[str]] | None) -> None:
        if fitter is self._fitter:
            self._cancel_fit()
            dictionary, lines = result or (None, ["its process was ended"])
            if dictionary is None:
                self._saves.clear()
                raise UserError(f"Learning failed, and the quick result stays in use: {lines[0]}")
            self._finish(dictionary, lines)

    def _finish(self, dictionary: Dictionary | None, report: list[str]) -> None:
        self._main, self._outdated = dictionary, False
        self._use(None)
        advice = [line for line in report if line.startswith(("Confuses", "Left out", "Record next"))]
        self.say("ready", remark=" ".join(filter(None, [self._choice, *advice])))
        self._write()

    def _write(self) -> None:
        saves, self._saves = self._saves, []
        for path in saves:
            if self._main is None:
                raise UserError("There is nothing to save yet. Teach a sound first.")
            make_folder(path.parent)
            keep_backup(path)
            self._main.save(path)
            self.say("saved", remark=str(path))

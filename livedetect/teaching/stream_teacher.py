"""One stream's teaching: its takes, the changes to them, and undoing those."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import BACKGROUND, pitch_of
from livedetect.dictionary.slots import GAP, known_spelling
from livedetect.ipc.messages import Advice, Command, Correction, Hits, Take, Teaching
from livedetect.learning.examples.sources import SourceFile, survey
from livedetect.teaching.corrections import correction_files, keep_correction
from livedetect.teaching.hits import HitList, Sounds
from livedetect.teaching.learner import Learner
from livedetect.teaching.protocol import PLAYING, Save, TeachingConfig
from livedetect.teaching.takes import LONGEST_SECONDS, OpenTake, bring_back, cut_out, set_aside

COUNT_SECONDS = 0.2
PLAYING_FOLDER = ".playing"  # hidden from `learn`, which would take it for a label
NOTHING_HEARD = "Nothing stood out from the room. Check the channel and the gain."
ONLY_TALK = "That sounded like talk, so it was left out. If it is the sound that you mean, record it once more."


class _Step(NamedTuple):
    """What undoes one change."""

    slots: tuple[str, ...]
    forgotten: frozenset[str]
    added: Path | None
    moved: Sequence[tuple[Path, Path]]


class StreamTeacher:
    """One thread calls it. `later` takes a function from any thread, and has that one call it."""

    def __init__(
        self, teaching: TeachingConfig, tell: Callable[[Any], None], later: Callable[[Callable[[], None]], None]
    ) -> None:
        self._config, self._tell = teaching, tell
        self.learner = learner = Learner(teaching, tell, later)
        self._forgotten = frozenset(learner.base.labels if learner.base else ()) - set(learner.slots)
        self._steps: list[_Step] = []
        self._take: OpenTake | None = None
        self._counted = (0.0, 0, False)
        self._hits, self._taken_for_talk = HitList(), ""
        self._postponing = self._postponed = False
        for label in teaching.origin.edited:  # their takes would bring them back under the old name
            for path in self._paths_of(label):
                if path.stat().st_mtime <= teaching.origin.saved_at:
                    set_aside(path, teaching.examples)
        saved_at = teaching.origin.saved_at
        paths = [*(file.path for file in self._files()), *(path for _, path in correction_files(teaching.examples))]
        learner.outdated |= any(path.stat().st_mtime > saved_at for path in paths)
        playing = sorted((teaching.examples / PLAYING_FOLDER).glob("*/*.wav"))
        learner.playing = [path for path in playing if teaching.origin.unfinished or path.stat().st_mtime > saved_at]
        learner.outdated |= bool(learner.playing)

    def say(self, state: str, label: str = "", hits: int = 0, remark: str = "") -> None:
        self._tell(Teaching(self._config.stream, state, label, hits, remark))

    def postpone_learning(self, wanted: bool) -> None:
        """Takes are still recorded and counted meanwhile, and are then learned together."""
        self._postponing = wanted
        if self._postponed and not wanted:
            self._relearn()

    def start(self, label: str) -> None:
        self.stop()
        label = known_spelling(label, [BACKGROUND, *self.learner.slots, *(file.label for file in self._files())])
        self._take, self._counted = OpenTake(self._config.examples, label), (0.0, 0, False)
        self.say("recording", label)

    def start_playing(self, tuning_hz: float) -> None:
        self.stop()
        self.learner.tuning_hz = tuning_hz
        self._take, self._counted = OpenTake(self._config.examples / PLAYING_FOLDER, PLAYING), (0.0, 0, False)
        self.say("recording", PLAYING)

    def hear(self, piece: Take) -> None:
        take = self._take
        if take is None or take.label.casefold() != piece.label.casefold():
            return
        try:
            take.add(piece.samples, piece.rate)
        except UserError:
            self._tell(Command(self._config.stream, "teach/stop"))
            raise
        if take.seconds >= self._counted[0] + max(COUNT_SECONDS, take.seconds / 50):
            before, self._counted = self._counted, (take.seconds, self._count(take), take.clipped)
            if before[1:] != self._counted[1:]:
                self.say("recording", take.label, self._counted[1], "clipping" * take.clipped)
            if take.seconds > LONGEST_SECONDS:
                self._tell(Command(self._config.stream, "teach/stop"))

    def _count(self, take: OpenTake) -> int:
        """Of hits, or for playing of seconds."""
        if take.label == PLAYING:
            return int(take.seconds)
        sounds, talk = self._sounds(take)
        return len(sounds.spans) - len(talk)

    def _kind_of(self, label: str) -> str:
        return self.learner.chosen_kind or ("hits" if pitch_of(label) is None else "notes")

    def _sounds(self, take: OpenTake) -> tuple[Sounds, list[int]]:
        """And which of them are talk. A voice may be an everyday sound, so only hits have any."""
        kind = self._kind_of(take.label)
        sounds = Sounds(take.samples[: 0 if take.label == BACKGROUND else None], take.rate or 1, kind)
        among_hits = kind == "hits" and self.learner.kind in ("", "hits") and take.label != self._taken_for_talk
        return sounds, sounds.talk() if among_hits else []

    def stop(self) -> None:
        take, self._take = self._take, None
        if take is None:
            return
        take.close()
        if take.label == PLAYING and take.seconds:
            self._remember(take.path)
            self.learner.playing.append(take.path)
            self.say("taken", PLAYING, int(take.seconds), "clipping" * take.clipped)
            self._relearn()
            return
        (sounds, talk), label, examples = self._sounds(take), take.label, self._config.examples
        if not self.learner.chosen_kind and len(sounds.spans) - len(talk) < 2:
            talk = []  # the voice is what is being taught
        hits = len(sounds.spans) - len(talk)
        self._taken_for_talk = label if talk and not hits else ""
        if not take.seconds or not (hits or label == BACKGROUND):
            if take.seconds:
                set_aside(take.path, examples)
            self.say("empty", label, 0, ONLY_TALK if talk else NOTHING_HEARD)
            return
        if talk:
            cut_out(take.path, examples, sounds.spans, talk)
            self._tell(Advice(self._config.stream, label, "talk", f"Left out {len(talk)} sound(s) of talk."))
        if played := self._kind_of(label) == "notes" and sounds.other_note(label):
            self._tell(Advice(self._config.stream, label, "note", f"That sounded like {played}, not {label}."))
        self._remember(take.path)
        self._forgotten -= {label}
        if self._postponing and label != BACKGROUND and pitch_of(label) is None:
            self.learner.reserve(label)
        self.list_hits(self._kind_of(label))
        for kind, text in self._hits.doubts(label, take.path):
            self._tell(Advice(self._config.stream, label, kind, text))
        self.say("taken", label, hits, "clipping" * take.clipped)
        self._relearn()

    def list_hits(self, kind: str = "") -> None:
        self._hits.update(self._files(), self.learner.kind or kind or "hits")
        self._tell(Hits(self._config.stream, self._hits.hits, self._hits.alike, self.learner.preset))

    def delete(self, key: str) -> None:
        self.stop()
        self.list_hits()
        hit = next((hit for hit in self._hits.hits if hit.key == key), None)
        if not hit:
            raise UserError("That hit is no longer there.")
        spans = [(own.start, own.end) for own in self._hits.hits if own.path == hit.path]
        whole = cut_out(hit.path, self._config.examples, spans, [spans.index((hit.start, hit.end))])
        self._remember(hit.path, [(whole, hit.path)])
        self._relearn()

    def correct(self, correction: Correction) -> None:
        self._remember(keep_correction(self._config.examples, correction.label, correction.excerpt))
        self.learner.use()
        meant = "a sound to ignore" if correction.label == BACKGROUND else f"an example of {correction.label}"
        self.say("ready", remark=f"Added {meant}.")

    def choose_preset(self, preset: str) -> None:
        """Everything is learned again, so every label needs takes. Notes may borrow their neighbours'."""
        self.stop()
        taught = {file.label for file in self._files()}
        with_notes = any(pitch_of(label) is not None for label in taught)
        for label in self.learner.slots:
            if label not in (GAP, *taught) and not (with_notes and pitch_of(label) is not None):
                raise UserError(
                    f"There is no take of '{label}', so the dictionary keeps its preset. Start with none to choose one."
                )
        self.learner.start_anew("" if preset == "auto" else preset)
        self._relearn()

    def forget(self, label: str) -> None:
        self.stop()
        slots = self.learner.slots
        label = known_spelling(label, [BACKGROUND, *slots])
        if label == GAP or label not in (*slots, BACKGROUND):
            raise UserError(f"There is no label '{label}' to forget. {suggestion(label, slots)}")
        self._remember(None, [(set_aside(path, self._config.examples), path) for path in self._paths_of(label)])
        self._forgotten |= {label}
        self._relearn()

    def undo(self) -> None:
        self.stop()
        if not self._steps:
            raise UserError("There is nothing to undo.")
        self.learner.slots, self._forgotten, added, moved = self._steps.pop()
        if added and added.exists():
            set_aside(added, self._config.examples)
        for path, original in moved:
            bring_back(path, original)
        self._relearn()

    def save(self, save: Save) -> None:
        self.learner.wait_for_save(save)
        try:
            self.stop()
            if self.learner.outdated and not self.learner.rehearsing:
                self._relearn()
        finally:
            self.learner.write()

    def close(self) -> None:
        if self._take:
            self._take.close()
        self.learner.close()

    def _remember(self, added: Path | None, moved: Sequence[tuple[Path, Path]] = ()) -> None:
        self._steps.append(_Step(self.learner.slots, self._forgotten, added, moved))

    def _files(self) -> list[SourceFile]:
        """The finished takes. Folders whose names differ only in case hold one label."""
        files, labels = [], dict.fromkeys(self.learner.slots)
        with suppress(UserError):  # there are none yet
            for file in survey([self._config.examples], "plain").files:
                if not self._take or file.path != self._take.path:
                    files.append(file._replace(label=known_spelling(file.label, labels)))
                    labels[files[-1].label] = None
        return files

    def _paths_of(self, label: str) -> list[Path]:
        takes = [file.path for file in self._files() if file.label == label and not file.table]
        return takes + [path for own, path in correction_files(self._config.examples) if own == label]

    def _relearn(self) -> None:
        self._postponed = self._postponing
        if not self._postponed:
            self.learner.relearn(self._files(), self._forgotten)
        self.list_hits()

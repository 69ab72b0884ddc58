"""Records takes, counts their hits as they come, and says what is doubtful about them."""

from collections.abc import Callable
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, pitch_of
from livedetect.dictionary.kit import PLAYING
from livedetect.ipc.messages import Advice, Command, Take, Teaching
from livedetect.kits.hits import HitList, Sounds
from livedetect.kits.keeper import Keeper
from livedetect.kits.takes import LONGEST_SECONDS, OpenTake
from livedetect.learning.examples.stored import without_spans

COUNT_SECONDS = 0.2
NOTHING_HEARD = "Nothing stood out from the room. Check the channel and the gain."
ONLY_TALK = "That sounded like talk, so it was left out. If it is the sound that you mean, record it once more."


class Recorder:
    """`kinds` gives the kind of sound that the user has settled on, and the one that the kit has; either may be ''."""

    def __init__(self, stream: str, tell: Callable[[Any], None], kinds: Callable[[], tuple[str, str]]) -> None:
        self._stream, self._tell, self._kinds = stream, tell, kinds
        self._take: OpenTake | None = None
        self._counted, self._taken_for_talk = (0.0, 0, False), ""
        self.hits = HitList()

    def _say(self, state: str, take: OpenTake, hits: int = 0, remark: str = "") -> None:
        self._tell(Teaching(self._stream, state, take.label, hits, remark or "clipping" * take.clipped))

    def start(self, keeper: Keeper, kind: str, label: str) -> None:
        self._take = OpenTake(kind, label, keeper.copies.folder, keeper.copies.new_name(kind, label))
        self._counted, keeper.broken_off = (0.0, 0, False), [kind, label, self._take.name]
        keeper.protect()
        self._say("recording", self._take)

    def hear(self, piece: Take) -> None:
        take = self._take
        if take is None or take.label.casefold() != piece.label.casefold():
            return
        try:
            take.add(piece.samples, piece.rate)
        except UserError:
            self._tell(Command(self._stream, "teach/stop"))
            raise
        if take.seconds >= self._counted[0] + max(COUNT_SECONDS, take.seconds / 50):
            sounds, talk = self._sounds(take)
            count = int(take.seconds) if take.kind == PLAYING else len(sounds.spans) - len(talk)
            before, self._counted = self._counted, (take.seconds, count, take.clipped)
            if before[1:] != self._counted[1:]:
                self._say("recording", take, count)
            if take.seconds > LONGEST_SECONDS:
                self._tell(Command(self._stream, "teach/stop"))

    def _kind_of(self, label: str) -> str:
        return self._kinds()[0] or ("hits" if pitch_of(label) is None else "notes")

    def _sounds(self, take: OpenTake) -> tuple[Sounds, list[int]]:
        """And which of them are talk. A voice may be an everyday sound, so only hits have any."""
        kind, has_none = self._kind_of(take.label), take.label == BACKGROUND or take.kind == PLAYING
        sounds = Sounds(take.samples[: 0 if has_none else None], take.rate or 1, kind)
        among_hits = kind == "hits" and self._kinds()[1] in ("", "hits") and take.label != self._taken_for_talk
        return sounds, sounds.talk() if among_hits else []

    def stop(self, keeper: Keeper) -> None:
        """Adds the take to the kit, if it holds anything."""
        take, self._take, keeper.broken_off = self._take, None, []
        if take is None:
            return
        take.close()
        (sounds, talk), label = self._sounds(take), take.label
        if not self._kinds()[0] and len(sounds.spans) - len(talk) < 2:
            talk = []  # the voice is what is being taught
        hits = int(take.seconds) if take.kind == PLAYING else len(sounds.spans) - len(talk)
        self._taken_for_talk = label if talk and not hits else ""
        is_empty = not take.seconds or not (hits or label == BACKGROUND or take.kind == PLAYING)
        if is_empty or talk:
            keeper.copies.set_aside(take.name)
        if is_empty:
            keeper.protect()
            self._say("empty", take, 0, ONLY_TALK if talk else NOTHING_HEARD)
            return
        example = without_spans(take.example(), [sounds.stretch(i) for i in talk]) if talk else take.example()
        keeper.add([example])
        self.hits.update(keeper.now.kit.examples, self._kinds()[1] or self._kind_of(label))
        advice = [("talk", f"Left out {len(talk)} sound(s) of talk.")] * bool(talk)
        if played := self._kind_of(label) == "notes" and sounds.other_note(label):
            advice.append(("note", f"That sounded like {played}, not {label}."))
        for about, text in (*advice, *self.hits.doubts(example)):
            self._tell(Advice(self._stream, label, about, text))
        self._say("taken", take, hits)

    def close(self) -> None:
        if self._take:
            self._take.close()

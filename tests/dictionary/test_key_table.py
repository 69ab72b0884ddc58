from hypothesis import given
from hypothesis import strategies as st

from livedetect.core.labels import note_name
from livedetect.dictionary.key_table import KeyTable
from livedetect.ipc.messages import Labels

NAMES = ["door", "bell", "kick", "Kick", "bassdrum", "bongo", "C2", "C4", "C#4"]


def keys_of(*messages):
    table = KeyTable([message.stream for message in messages])
    for message in messages:
        table.update(message)
    return table.keys


def test_usual_free_and_chosen_keys():
    labels = ("door", "-", "bell", "kick", "C4", "cup", "mug")
    keys = keys_of(Labels("", labels, {"cup": 60, "mug": 60}, {"kick": 3}))
    assert {label: key for (_, label), key in keys.items()} == {
        **{"door": (9, 61), "bell": (9, 63), "kick": (2, 36)},
        **{"C4": (0, 60), "cup": (9, 60), "mug": (9, 60)},
    }
    assert keys_of(Labels("a", ("door", "C4"))) == {("a", "door"): (0, 61), ("a", "C4"): (0, 60)}
    crowd = keys_of(Labels("a", (*map(note_name, range(128)), *map(str, range(200)))))
    assert len(set(crowd.values())) == 328


@given(st.data())
def test_only_labels_that_were_both_given_a_note_share_a_key(data):
    names = st.sampled_from(NAMES)
    messages = [
        Labels(
            stream,
            tuple(data.draw(st.lists(names, unique=True))),
            data.draw(st.dictionaries(names, st.sampled_from([36, 60, 61]))),
            data.draw(st.dictionaries(names, st.integers(1, 2))),
        )
        for stream in "ab"
    ]
    keys = keys_of(*messages)
    chosen = {(own.stream, label): own.notes[label] for own in messages for label in own.labels if label in own.notes}
    assert all(keys[owner].note == note for owner, note in chosen.items())
    assert all([*keys.values()].count(key) == 1 for owner, key in keys.items() if owner not in chosen)

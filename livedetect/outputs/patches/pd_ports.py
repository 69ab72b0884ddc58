"""How a Pd patch sends and receives OSC.

The names that begin with `livedetect-` are shared by all our patches in one Pd, also with those of other releases.
"""

from livedetect.outputs.patches.canvas import Canvas

ROLL_CALL_MS = 100


def add_sender(canvas: Canvas, x: int, y: int, path: str) -> tuple[int, int]:
    """Add an OSC sender. Return the box that takes a command and its arguments, and the one that takes the port."""
    command, fork, arguments = canvas.chain(x, y, "list", "t a a", "list split 1")
    encode, *_, send = canvas.chain(x, y + 150, "oscformat", "list prepend send", "list trim", "netsend -u -b")
    canvas.connect(arguments, encode, 1)
    canvas.chain(x + 120, y + 60, "list split 1", f"set {path} $1(", after=(fork, 1), into=encode)
    port = canvas.chain(x + 160, y + 180, "f", "connect 127.0.0.1 $1(", into=send)[0]
    canvas.chain(x, y + 280, "select 0", "delay 500", after=(send, 0), into=port)
    canvas.add("comment", "Pd drops the connection while the daemon is away.", x, y + 340, width=30)
    return command, port


def add_receiver(canvas: Canvas, x: int, y: int) -> tuple[int, int]:
    """Add an OSC receiver. Return the box that takes the port, and the one that gives each message as a list.

    Of several `netreceive` on one port, only one gets anything. So one patch listens, and passes each message on to
    all. The others keep asking whether it is still there, and the first to get no answer takes its place.
    """
    canvas.add("comment", "One patch listens on the port for all. If it is closed, another takes over.", x, y, width=60)
    given = canvas.chain(x, y + 40, "t b f")[0]
    metro, ask = canvas.chain(x, y + 70, f"metro {ROLL_CALL_MS}", "t b b b", after=(given, 0))
    canvas.chain(x + 330, y + 130, "0(", "value livedetect-answered", after=(ask, 2))
    asked = canvas.chain(x + 170, y + 130, "f", "s livedetect-roll-call", after=(ask, 1))[0]
    steps = "value livedetect-answered", "select 0", "f", "t f f b"
    *_, free, claim = canvas.chain(x, y + 190, *steps, after=(ask, 0))
    canvas.chain(x + 90, y + 250, "stop(", after=(claim, 2), into=metro)
    answer = "r livedetect-roll-call", "select 0", "1(", "value livedetect-answered"
    held = canvas.chain(x + 220, y + 220, *answer)[1]
    canvas.connect(claim, held, 1, 1)
    listening = "listen $1 127.0.0.1(", "netreceive -u -b", "oscparse", "list prepend", "s livedetect-heard"
    tagged = canvas.chain(x, y + 310, *listening, after=(claim, 0))[3]
    _, wanted, heard = canvas.chain(x + 220, y + 370, "r livedetect-heard", "route 0", "list")
    for box in (asked, free, tagged, wanted):
        canvas.connect(given, box, 1, 1)
    return given, heard

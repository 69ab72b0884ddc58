"""Progress takes one line, however often it is told."""

import io

from livedetect.cli.progress import ProgressLine


class Screen(io.StringIO):
    def isatty(self):
        return True


def shown_in(file):
    line = ProgressLine(file)
    for done in (0, 0.5, 0.5, 1):
        line.show("trying it out", done)
    line.show("", 1)
    return file.getvalue()


def test_a_terminal_gets_one_bar_and_a_log_one_line():
    drawn = shown_in(Screen())
    assert "\n" not in drawn and "[##########----------] trying it out" in drawn and drawn.split("\r")[-2].isspace()
    assert shown_in(io.StringIO()) == "  trying it out...\n"

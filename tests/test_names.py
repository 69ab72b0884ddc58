"""One word has one meaning."""

import re
from collections import Counter
from pathlib import Path

import livedetect


def test_no_two_public_classes_share_a_name():
    sources = [path.read_text("utf-8") for path in Path(livedetect.__file__).parent.rglob("*.py")]
    names = Counter(name for source in sources for name in re.findall(r"^class ([A-Z]\w*)", source, re.MULTILINE))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []

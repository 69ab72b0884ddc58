"""What /health, /metrics and the counts say."""

import shutil
from pathlib import Path

import pytest

from livedetect import UserError
from livedetect.ipc.messages import Labels, Status
from livedetect.web import counts
from livedetect.web.health import HealthReport


def test_health_keeps_its_meaning_and_the_strict_form_minds_more():
    health, status = HealthReport(), Status("hall", "listening", -20, 0.1, 0, False)
    assert not health.report()["healthy"]
    health.hear(Labels("hall", ("-", "door")))
    health.hear(status)
    assert health.report(strict=True)["healthy"]
    assert health.metrics().endswith('counter\nlivedetect_onsets_total{stream="hall",label="door"} 0\n')
    for trouble, reason, metric in [
        ({"paused": True}, "the stream hall is paused", 'livedetect_paused{stream="hall"} 1'),
        ({"failing_outputs": ["The log"]}, "The log is failing", "livedetect_failing_outputs 1"),
    ]:
        health.hear(status._replace(**trouble))
        assert health.report()["healthy"] and not health.report(strict=True)["healthy"]
        assert health.report()["reasons"] == [reason] and metric in health.metrics()


def test_stored_counts_open_and_age(tmp_path, monkeypatch):
    path = Path(shutil.copy(Path(__file__).parents[1] / "fixtures" / "version-1.counts.json", tmp_path))
    own = counts.Counts(path)
    own.load()
    for minutes, totals in ((5, [("kick", 3), ("snare", 1)]), (61, [])):
        monkeypatch.setattr(counts.time, "time", lambda minutes=minutes: 60 * (29833333 + minutes))
        assert [(label, sum(row)) for label, row in own.rows(60)] == totals
    path.write_text("[]")
    with pytest.raises(UserError, match="start from zero"):
        own.load()

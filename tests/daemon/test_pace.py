from livedetect.daemon.pace import Pace


def test_updates_stop_at_the_deadline_and_are_fewer_when_behind():
    pace = Pace()
    assert pace.allowed(30, 0.01, 0) == 30
    for _ in range(500):
        pace.record(0.01, 10)
    assert (pace.allowed(30, 0.1, 0), pace.allowed(30, 0.0101, 0), pace.allowed(30, 0.1, 0.1)) == (30, 8, 10)

import pytest

from livedetect import learn


@pytest.fixture(scope="session")
def learned(toy_examples):
    return learn(toy_examples, "drums", quick=True)


@pytest.fixture
def kit(learned, tmp_path):
    """A kit of the four toy sounds, with five hits of each."""
    learned.save(tmp_path / "kit.ldict")
    return tmp_path / "kit.ldict"

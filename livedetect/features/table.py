"""The features as a table of comma-separated values, with a row for each reading."""

from collections.abc import Iterable
from typing import IO

from livedetect.features.beat import Beat
from livedetect.features.listener import FeatureReading

COLUMNS = (
    *("time", "pitch", "clarity", "loudness", "centroid", "flatness", "density", "phrase", "chord", "tempo", "beat"),
    *(f"chroma_{index}" for index in range(12)),
)


class FeatureTable:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._beat = ""  # the time of one since the last row
        self._write(COLUMNS)

    def add(self, news: Iterable[FeatureReading | Beat]) -> None:
        for item in news:
            if isinstance(item, Beat):
                self._beat = f"{item.time:.4f}"
            else:
                self._write(self._cells(item))
                self._beat = ""

    def _cells(self, reading: FeatureReading) -> list[str]:
        return [
            f"{reading.time:.4f}",
            f"{reading.pitch:.3f}" if reading.pitch else "",
            f"{reading.clarity:.3f}",
            f"{reading.loudness:.2f}",
            f"{reading.centroid:.1f}",
            f"{reading.flatness:.4f}",
            f"{reading.density:.3f}",
            f"{reading.in_phrase:d}",
            reading.chord,
            f"{reading.tempo:.2f}",
            self._beat,
            *(f"{strength:.3f}" for strength in reading.chroma),
        ]

    def _write(self, cells: Iterable[str]) -> None:
        self._file.write(",".join(cells).encode() + b"\n")

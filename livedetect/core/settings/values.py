"""Every analysis setting, with its default and range. docs/settings.md explains them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import spell
from livedetect.core.settings.kind import Kind
from livedetect.core.settings.kinds import KINDS
from livedetect.core.settings.schema import checked, number, option

PER_LABEL = "sensitivity."
LOWEST_TUNING = 380
HIGHEST_SHARE = 0.44  # of the rate; above it, resamplers differ
ONSET_FUNCTIONS = ("level", "difference", "relative", "balanced")


@dataclass(frozen=True)
class Settings:
    """Fields marked `live` may differ from run to run. The others shaped what was learned, and stay with it."""

    rate: int = option(12600, 4000, 96000)
    hop_ms: float = option(10.0, 1, 100)
    window: str = option("hamming", choices=("hamming", "hann", "asymmetric"))
    window_ms: float = option(50.0, 2, 1000)
    fall_ms: float = option(8.0, 0.5, 500)
    fft_size: int = option(1024, 16, 32768)
    bands: str = option("linear", choices=("linear", "log", "erb"))
    band_count: int = option(48, 8, 1024)
    bands_per_octave: int = option(60, 3, 240)
    lowest_hz: float = option(25.0, 1, 1500)
    pre_emphasis: bool = option(False)

    sounds: str = option("notes", choices=tuple(KINDS))
    fill_pitches: bool = option(False)
    learn_hop_ms: float = option(25.0, 1, 100)
    templates: int = option(1, 1, 64)
    background_templates: int = option(2, 1, 64)
    span: int = option(6, 1, 256)
    rise_ms: float = option(50.0, 1, 500)
    room_seconds: float = option(0.0, 0, 600)
    tracker: str = option("threshold", lower=True)  # `tracking.table` has the choices
    held_wait_ms: float = option(0.0, 0, 2000)
    calibrate: bool = option(False)
    start_from: str = option("")
    rehearsal_minutes: float = option(20.0, 0.1, 1000)
    training_steps: int = option(2000, 10, 1_000_000)
    variation: float = option(1.0, 0, 3)
    seed: int = option(0, 0, 2**31)

    model: str = option("beta", lower=True, live=True)  # `decomposition.models` has the choices
    beta: float = option(0.5, -4, 6, live=True)
    sparsity: float = option(0.0, 0, 1e6, live=True)
    ridge: float = option(0.0, 0, 1e6, live=True)
    min_sparsity: float = option(0.9, 0, 1, live=True)
    ar_order: int = option(2, 0, 8, live=True)
    ma_order: int = option(0, 0, 8, live=True)
    pole_radius: float = option(0.98, 0.1, 0.9999, live=True)
    updates: int = option(50, 1, 10000, live=True)
    tolerance: float = option(0.002, 0, 1, live=True)
    over_relax: bool = option(False, live=True)
    rest_level: float = option(0.0, 0, 0.1, live=True)
    ceiling: float = option(2.0, 0, 1e6, live=True)

    wait_ms: float = option(0.0, 0, 2000, live=True)
    patience_ms: float = option(80.0, 0, 2000, live=True)
    sensitivity: float = option(0.5, 0, 1, live=True)
    room_guard: bool = option(True, live=True)
    floor_db: float = option(-85.0, -120, 0, live=True)
    gain_db: float = option(0.0, -60, 60, live=True)
    tuning_hz: float = option(0.0, 0, 500, live=True)  # 0: follow it
    threshold: float = option(0.02, 1e-6, 100, live=True)
    onset_function: str = option("level", choices=ONSET_FUNCTIONS, live=True)
    balance: float = option(0.05, 1e-6, 100, live=True)
    median_ms: float = option(0.0, 0, 1000, live=True)
    hysteresis: float = option(1.0, 0.01, 1, live=True)
    lockout_ms: float = option(30.0, 0, 60000, live=True)
    min_duration_ms: float = option(0.0, 0, 60000, live=True)
    label_sensitivity: dict[str, float] = field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        return KINDS[self.sounds]

    @property
    def hop(self) -> int:
        return self.samples(self.hop_ms)

    @property
    def highest_hz(self) -> float:
        return HIGHEST_SHARE * self.rate

    @property
    def hop_seconds(self) -> float:
        return self.hop / self.rate

    def samples(self, milliseconds: float) -> int:
        return max(1, round(milliseconds * self.rate / 1000))

    def frames(self, milliseconds: float) -> float:
        return milliseconds / 1000 / self.hop_seconds

    def as_mapping(self) -> dict[str, Any]:
        """Give the flat form that `changed` reads."""
        values = asdict(self)
        per_label = values.pop("label_sensitivity")
        return values | {PER_LABEL + label: value for label, value in per_label.items()}

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """Make a copy with users' values, checked. `sensitivity.LABEL` sets one label's sensitivity."""
        plain = {key: value for key, value in values.items() if not key.startswith(PER_LABEL)}
        per_label = {
            spell(key.removeprefix(PER_LABEL)): number(key, value, 0, 1)
            for key, value in values.items()
            if key not in plain
        }
        result = replace(
            self,
            **checked(Settings, plain, for_research=RESEARCH_KEYS),
            label_sensitivity=self.label_sensitivity | per_label,
        )
        result._check_together()
        return result

    def tuned(self, values: Mapping[str, Any], *also_fixed: str) -> "Settings":
        """Do as `changed` does, but refuse to change what was fixed when the dictionary was learned."""
        result = self.changed(values)
        for key in (*LEARNED_KEYS, *also_fixed):
            if getattr(result, key) != getattr(self, key):
                raise UserError(
                    f"'{key}' was fixed at {getattr(self, key)!r} when this kit was learned. "
                    f"To change it, learn again with --set {key}={getattr(result, key)}."
                )
        return result

    def _check_together(self) -> None:
        length = self.samples(self.window_ms)
        if self.fft_size & (self.fft_size - 1):
            raise UserError(f"'fft_size' must be a power of two, such as {1 << self.fft_size.bit_length()}.")
        if length > self.fft_size:
            raise UserError(f"The window has {length} samples. Raise 'fft_size' to that, or lower 'window_ms'.")
        if 0 < self.tuning_hz < LOWEST_TUNING:
            raise UserError(f"'tuning_hz' is the pitch of A4, from {LOWEST_TUNING} to 500. Set 0 to have it followed.")
        if self.hop > length:
            raise UserError("'hop_ms' is longer than 'window_ms', so sound would be missed. Lower 'hop_ms'.")
        if self.window == "asymmetric" and 2 * self.fall_ms > self.window_ms:
            raise UserError("'fall_ms' is more than half of 'window_ms'. Lower it.")


LIVE_KEYS = tuple(f.name for f in fields(Settings) if f.metadata.get("live"))
LEARNED_KEYS = tuple(f.name for f in fields(Settings) if f.metadata and not f.metadata.get("live"))
RESEARCH_KEYS = (
    *LEARNED_KEYS,
    *("model", "beta", "sparsity", "ridge", "min_sparsity", "ar_order", "ma_order", "pole_radius"),
    *("updates", "tolerance", "over_relax", "rest_level", "ceiling"),
    *("threshold", "onset_function", "balance", "median_ms", "hysteresis"),
)
"""The settings that are shown only on request. The others are for playing."""

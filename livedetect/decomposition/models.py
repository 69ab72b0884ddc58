"""The table of models, by the setting `model`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numba.extending import overload

from livedetect.core.errors import UserError
from livedetect.core.settings import Settings
from livedetect.decomposition.beta import BetaDecomposer
from livedetect.decomposition.bounded import BoundedDecomposer
from livedetect.decomposition.convolutive import ConvolutiveDecomposer
from livedetect.decomposition.model import Bands, Decomposer
from livedetect.decomposition.plca import PlcaDecomposer
from livedetect.decomposition.quadratic import QuadraticDecomposer
from livedetect.decomposition.source_filter import SourceFilterDecomposer
from livedetect.decomposition.templates import Templates

MODELS: dict[str, type[Decomposer]] = {
    "beta": BetaDecomposer,
    "quadratic": QuadraticDecomposer,
    "bounded": BoundedDecomposer,
    "source-filter": SourceFilterDecomposer,
    "plca-hmm": PlcaDecomposer,
    "convolutive": ConvolutiveDecomposer,
}
_KERNELS = {model.State: model.kernel for model in MODELS.values()}
MODEL_KEYS = (
    "model",
    "beta",
    "sparsity",
    "ridge",
    "tolerance",
    "rest_level",
    "over_relax",
    "ceiling",
    "min_sparsity",
    "ar_order",
    "ma_order",
    "pole_radius",
)


def model_of(settings: Settings) -> type[Decomposer]:
    if settings.model not in MODELS:
        raise UserError(f"'model' must be one of {', '.join(MODELS)}, not '{settings.model}'.")
    if settings.room_seconds and MODELS[settings.model].unfolds_in_time:
        raise UserError(f"The model '{settings.model}' cannot follow the room. Set room_seconds=0.")
    return MODELS[settings.model]


def decomposer_for(templates: Templates, settings: Settings, bands: Bands) -> Decomposer:
    return model_of(settings).build(templates, settings, bands)


def share_templates(one: Settings, other: Settings) -> bool:
    """Say whether either's model can use the templates of the other's."""
    models = model_of(one), model_of(other)
    return one.model == other.model or not any(model.unfolds_in_time for model in models)


def for_rises(settings: Settings) -> Settings:
    """Choose the model for the spectrum's rise, which has no states, patches or filters."""
    return settings if model_of(settings).decomposes_rises else replace(settings, model="beta", beta=0.5, sparsity=0.0)


def decompose(frames: np.ndarray, state: Any, updates: int) -> np.ndarray:
    """Decompose by the model that the state belongs to. Kernels may call it too."""
    return _KERNELS[type(state)](frames, state, updates)


@overload(decompose, inline="always", strict=False)
def _compiled_decompose(frames: Any, state: Any, updates: Any) -> Callable[..., np.ndarray]:
    kernel = _KERNELS[state.instance_class]
    return lambda frames, state, updates: kernel(frames, state, updates)

"""Builds the decomposition model that the settings name."""

from dataclasses import replace

import numpy as np

from livedetect.decomposition.beta import BetaDecomposer
from livedetect.decomposition.bounded import BoundedDecomposer
from livedetect.decomposition.convolutive import ConvolutiveDecomposer
from livedetect.decomposition.plca import STATES, PlcaDecomposer
from livedetect.decomposition.protocol import Decomposer
from livedetect.decomposition.quadratic import QuadraticDecomposer
from livedetect.decomposition.source_filter import SourceFilterDecomposer
from livedetect.dictionary import Templates
from livedetect.settings import Settings
from livedetect.spectrum.transform import Transform

MODEL_KEYS = (
    "model",
    "beta",
    "sparsity",
    "ridge",
    "tolerance",
    "rest_level",
    "over_relax",
    "min_sparsity",
    "ar_order",
    "ma_order",
    "pole_radius",
)


def rows_a_template(settings: Settings) -> int:
    return {"plca-hmm": STATES, "convolutive": settings.span}.get(settings.model, 1)


def make_decomposer(templates: Templates, settings: Settings, transform: Transform) -> Decomposer:
    spectra, tolerance = templates.spectra, settings.tolerance
    match settings.model:
        case "quadratic":
            # The paper's λ1 and λ2 apply to plain FFT magnitudes of samples in -1..1; ours are scaled.
            scale = transform.scale**2
            return QuadraticDecomposer(spectra, settings.sparsity * scale, settings.ridge * scale, tolerance)
        case "bounded":
            return BoundedDecomposer(spectra, settings.min_sparsity, tolerance)
        case "plca-hmm":
            return PlcaDecomposer(
                spectra, templates.owners, templates.transitions.reshape(-1, STATES, STATES), tolerance
            )
        case "convolutive":
            return ConvolutiveDecomposer(spectra, settings.span, settings.beta, settings.sparsity, tolerance)
        case "source-filter":
            angles, orders = 2 * np.pi * transform.centres / settings.rate, (settings.ar_order, settings.ma_order)
            return SourceFilterDecomposer(spectra, angles, orders, settings.beta, settings.pole_radius, tolerance)
    return BetaDecomposer(
        spectra, settings.beta, settings.sparsity, tolerance, settings.rest_level, settings.over_relax
    )


def for_rises(settings: Settings) -> Settings:
    """The rise has no states, patches or filters: it is always decomposed onto plain templates."""
    return (
        settings if settings.model in ("beta", "quadratic") else replace(settings, model="beta", beta=0.5, sparsity=0.0)
    )

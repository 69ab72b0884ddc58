"""The papers' off-line factorisations, on whole spectrograms. The names in `__all__` are public.

As in the papers, a spectrogram is (bands, frames), templates are columns, and activations are rows.
"""

from livedetect.offline.convolutive import convolutive_nmf, reconstruct
from livedetect.offline.measures import beta_divergence, rejection_ratio, relative_estimation_error
from livedetect.offline.plain import nmf
from livedetect.offline.plca_hmm import plca_hmm
from livedetect.offline.source_filter import source_filter_nmf

__all__ = [
    "beta_divergence",
    "convolutive_nmf",
    "nmf",
    "plca_hmm",
    "reconstruct",
    "rejection_ratio",
    "relative_estimation_error",
    "source_filter_nmf",
]

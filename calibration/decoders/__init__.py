"""The decoders by name, one estimator a file."""

import importlib
from typing import TYPE_CHECKING, Any

from calibration.errors import InputError

if TYPE_CHECKING:
    from calibration.decoders.base import Decoder

DEFAULT = "hosrda-toeplitz"

# name: (module, class, parameters)
DECODERS: dict[str, tuple[str, str, dict[str, Any]]] = {
    DEFAULT: ("hosrda_toeplitz", "HosrdaToeplitz", {}),
    "hosrda-lda": ("hosrda_lda", "HosrdaLda", {}),
    "hosrda-paper": ("hosrda_lda", "HosrdaLda", {"rank": 7}),
}


def make_decoder(name: str = DEFAULT) -> "Decoder":
    """An unfitted scikit-learn classifier of (flashes, channels, samples)."""
    if name not in DECODERS:
        raise InputError(f"There is no decoder {name!r}. Choose from {', '.join(DECODERS)}.")
    module, estimator, parameters = DECODERS[name]
    return getattr(importlib.import_module(f"{__name__}.{module}"), estimator)(**parameters)

"""Fitted decoders as plain arrays: what a model file holds and the live engine runs."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np


class Scorer(Protocol):
    kind: ClassVar[str]

    def score(self, epochs: np.ndarray) -> np.ndarray:
        """One score for each of (flashes, channels, samples)."""

    def arrays(self) -> dict[str, np.ndarray]:
        """Everything that the class method `from_arrays` needs to rebuild it."""


@dataclass(frozen=True, eq=False)
class LinearScorer:
    """A whole chain of projections and LDA, folded into one channels-by-samples matrix."""

    kind: ClassVar[str] = "linear"
    weights: np.ndarray
    bias: float

    def score(self, epochs: np.ndarray) -> np.ndarray:
        return epochs.reshape(len(epochs), -1) @ self.weights.ravel() + self.bias

    def arrays(self) -> dict[str, np.ndarray]:
        return {"weights": self.weights, "bias": np.array(self.bias)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "LinearScorer":
        return cls(arrays["weights"], float(arrays["bias"]))


# A model file names only a key of this table, never a module or a class.
_KINDS = {
    "linear": ("scorers", "LinearScorer"),
    "jitter": ("jitter", "JitterScorer"),
    "kernel": ("svm", "KernelScorer"),
    "projected-kernel": ("hosrda_svm", "ProjectedKernelScorer"),
    "neighbours": ("knn", "NeighbourScorer"),
    "network": ("cnn", "NetworkScorer"),
    "trees": ("trees", "TreeScorer"),
    "tangent": ("tangent", "TangentScorer"),
    "vote": ("voting", "VoteScorer"),
}


def load_scorer(kind: str, arrays: Mapping[str, np.ndarray]) -> Scorer:
    module, name = _KINDS[kind]
    return getattr(importlib.import_module(f"calibration.decoders.{module}"), name).from_arrays(arrays)

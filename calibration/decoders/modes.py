"""What HODA and STDA share: a spatial and a temporal factor, each found in turn from scatter matrices."""

from collections.abc import Callable

import numpy as np

from calibration.decoders.arrays import loaded

_RIDGE = 0.01
_MAX_ITERATIONS = 20
_TOLERANCE = 1e-3

Solver = Callable[[np.ndarray, np.ndarray, int], np.ndarray]
"""From between-class scatter, within-class scatter and a rank to a factor with unit columns."""


def alternate(
    epochs: np.ndarray, is_target: np.ndarray, rank: int, solve: Solver
) -> tuple[np.ndarray, np.ndarray]:
    """The (channels, rank) and (samples, rank) factors, once the space that they span stops moving."""
    rank = min(rank, *epochs.shape[1:])
    means = np.stack([epochs[~is_target].mean(axis=0), epochs[is_target].mean(axis=0)])
    residuals = epochs - means[is_target.astype(int)]
    contrast = (means[1] - means[0]) * np.sqrt(is_target.sum() * (1 - is_target.mean()))

    def factor(between: np.ndarray, within: np.ndarray) -> np.ndarray:
        rows = within.reshape(-1, between.shape[1])
        return solve(between.T @ between, loaded(rows.T @ rows, _RIDGE), rank)

    temporal = np.eye(epochs.shape[2])
    for _ in range(_MAX_ITERATIONS):
        previous = temporal @ temporal.T
        spatial = factor(temporal.T @ contrast.T, temporal.T @ residuals.mT)
        temporal = factor(spatial.T @ contrast, spatial.T @ residuals)
        if np.abs(temporal @ temporal.T - previous).max() < _TOLERANCE:
            break
    return spatial, temporal

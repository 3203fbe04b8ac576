"""Higher-order spectral regression discriminant analysis."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from calibration.decoders.base import check_epochs, check_labels
from calibration.errors import InputError


class HOSRDA(TransformerMixin, BaseEstimator):
    """Reduces (flashes, channels, samples) to (flashes, rank * rank) discriminant features.

    Each epoch is projected on a spatial and a temporal factor. The factors are found in turn, each by
    ridge regression onto targets that are random but constant within a class, until the Fisher ratio
    settles (Idaji, Shamsollahi and Sardouie 2017; Sanjarani et al. 2026).

    Parameters
    ----------
    rank : columns of each factor, at most the number of channels and of samples. Both factors share it,
        because with two classes unequal ranks leave the larger factor undetermined.
    ridge : regularisation, as a share of the mean variance.
    max_iter, tol : the fit ends when the Fisher ratio changes by less than the share `tol`.
    random_state : seed of the regression targets.

    Attributes
    ----------
    spatial_ : (channels, rank), orthonormal.
    temporal_ : (samples, rank), orthonormal.
    mean_ : (channels, samples).
    fisher_ratio_ : between-class over within-class scatter of the training features.
    n_iter_ : iterations run.
    """

    def __init__(
        self,
        *,
        rank: int = 3,
        ridge: float = 0.01,
        max_iter: int = 20,
        tol: float = 0.01,
        random_state: Any = 0,
    ) -> None:
        self.rank = rank
        self.ridge = ridge
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        epochs = check_epochs(X)
        classes, index = check_labels(y, len(epochs))
        if self.rank < 1 or self.max_iter < 1 or self.ridge < 0:
            raise InputError("rank and max_iter must be at least 1, and ridge at least 0.")
        rank = min(self.rank, *epochs.shape[1:])
        rng = check_random_state(self.random_state)
        self.mean_ = epochs.mean(axis=0)
        centred = epochs - self.mean_
        rows = centred.reshape(-1, centred.shape[2])
        if not rows.any():
            raise InputError("Every channel is constant. Check the electrodes and record again.")
        members = np.eye(len(classes))[index]
        temporal = np.linalg.eigh(rows.T @ rows)[1][:, ::-1][:, :rank]
        ratio = 0.0
        for iteration in range(1, self.max_iter + 1):
            by_channel = (rows @ temporal).reshape(len(epochs), -1, rank).transpose(0, 2, 1)
            spatial = self._regress(by_channel, members, rng)
            by_sample = spatial.T @ centred
            temporal = self._regress(by_sample, members, rng)
            previous, ratio = ratio, _fisher_ratio((by_sample @ temporal).reshape(len(epochs), -1), members)
            self.n_iter_ = iteration
            if abs(ratio - previous) <= self.tol * ratio:
                break
        self.spatial_, self.temporal_, self.fisher_ratio_ = spatial, temporal, ratio
        return self

    def _regress(self, projected: np.ndarray, members: np.ndarray, rng: Any) -> np.ndarray:
        """One mode's factor, from (flashes, rank, mode size) with the other mode projected."""
        _, rank, size = projected.shape
        rows = projected.reshape(-1, size)
        scatter = rows.T @ rows
        scatter += (self.ridge + 1e-12) * np.trace(scatter) / size * np.eye(size)
        # The targets are constant within a class, so the normal equations need only the class sums.
        sums = (members.T @ projected.reshape(len(projected), -1)).reshape(-1, size)
        targets = rng.standard_normal((len(sums), rank))
        return np.linalg.qr(np.linalg.solve(scatter, sums.T @ targets))[0]

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        epochs = check_epochs(X, self.mean_.shape)
        offset = self.spatial_.T @ self.mean_ @ self.temporal_
        return (self.spatial_.T @ epochs @ self.temporal_ - offset).reshape(len(epochs), -1)


def _fisher_ratio(centred: np.ndarray, members: np.ndarray) -> float:
    between = float((((members.T @ centred) ** 2).sum(axis=1) / members.sum(axis=0)).sum())
    return between / max(float((centred**2).sum()) - between, np.finfo(float).tiny)

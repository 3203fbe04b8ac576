"""What every decoder is: a scikit-learn classifier of epochs that can hand over a storable scorer."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from calibration.decoders.scorers import Scorer
from calibration.errors import InputError


def check_epochs(X: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """`X` as finite (flashes, channels, samples), each epoch of the given shape."""
    epochs = np.asarray(X, dtype=float)
    if epochs.ndim != 3 or 0 in epochs.shape:
        raise InputError(f"X has shape {epochs.shape}. Give epochs as (flashes, channels, samples).")
    if shape is not None and epochs.shape[1:] != shape:
        raise InputError(f"The epochs have shape {epochs.shape[1:]}, not the fitted {shape}. Fit again.")
    if not np.isfinite(epochs.sum()):
        raise InputError("X holds NaN or infinite values. Drop those epochs or channels first.")
    return epochs


def check_labels(y: Any, flashes: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes, and each flash's index among them."""
    labels = np.asarray(y)
    if labels.shape != (flashes,):
        raise InputError(f"y has shape {labels.shape} for {flashes} epochs. Give one label an epoch.")
    classes, index = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise InputError("The labels hold one class only. Fitting needs both targets and non-targets.")
    return classes, index


class Decoder(ClassifierMixin, BaseEstimator):
    """Subclasses implement `_fit`. The later of the two sorted classes is the target."""

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> Scorer:
        raise NotImplementedError

    def fit(self, X: Any, y: Any) -> Self:
        self.scorer_ = self._fit(*self._checked(X, y))
        return self

    def _checked(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        epochs = check_epochs(X)
        self.classes_, index = check_labels(y, len(epochs))
        if len(self.classes_) > 2:
            raise InputError(f"The labels hold {len(self.classes_)} classes. Give target and non-target.")
        if (epochs[0] == epochs[-1]).all() and (epochs == epochs[0]).all():
            raise InputError("Every channel is constant. Check the electrodes and record again.")
        self.epoch_shape_ = epochs.shape[1:]
        return epochs, index == 1

    def decision_function(self, X: Any) -> np.ndarray:
        """Higher is more target-like; 0 is the boundary between equally likely classes."""
        check_is_fitted(self)
        return self.scorer_.score(check_epochs(X, self.epoch_shape_))

    def predict(self, X: Any) -> np.ndarray:
        is_target = self.decision_function(X) > 0
        return self.classes_[is_target.astype(int)]

    def predict_proba(self, X: Any) -> np.ndarray:
        target = expit(self.decision_function(X))
        return np.column_stack([1 - target, target])

"""HOSRDA followed by shrinkage LDA, as in the paper."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from calibration.decoders.base import Decoder
from calibration.decoders.hosrda import HOSRDA
from calibration.decoders.scorers import LinearScorer


class HosrdaLda(Decoder):
    def __init__(self, *, rank: int = 3) -> None:
        self.rank = rank

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> LinearScorer:
        hosrda = HOSRDA(rank=self.rank).fit(epochs, is_target)
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        lda.fit(hosrda.transform(epochs), is_target)
        core = lda.coef_.reshape(hosrda.spatial_.shape[1], -1)
        weights = hosrda.spatial_ @ core @ hosrda.temporal_.T
        middle = (weights * hosrda.mean_).sum() + lda.coef_[0] @ lda.means_.mean(axis=0)
        return LinearScorer(weights, -float(middle))

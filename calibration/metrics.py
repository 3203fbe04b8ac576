"""Measures of how well scores separate targets from non-targets."""

import numpy as np
from scipy.stats import rankdata


def auc(is_target: np.ndarray, scores: np.ndarray) -> float:
    """Area under the ROC curve over the flashes that have a score; NaN without both classes."""
    scored = np.isfinite(scores)
    target = np.asarray(is_target, dtype=bool)[scored]
    targets, others = int(target.sum()), int((~target).sum())
    if not targets or not others:
        return float("nan")
    return float((rankdata(scores[scored])[target].sum() - targets * (targets + 1) / 2) / (targets * others))


def chance_auc_sd(targets: int, others: int) -> float:
    """How far an AUC strays from 0.5 when the scores say nothing."""
    return float(np.sqrt((targets + others + 1) / (12 * targets * others)))

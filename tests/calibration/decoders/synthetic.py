"""Epochs with a known response."""

import numpy as np
from scipy.signal import lfilter


def response_of(channels=5, samples=12):
    time = np.linspace(0, 1, samples)
    return np.outer(np.cos(np.arange(channels) / 2), np.exp(-0.5 * ((time - 0.45) / 0.12) ** 2))


def epochs_of(seed=0, flashes=240, channels=5, samples=12, size=1.5):
    """Noise that is correlated in space and time, the labels (1 in 4 a target), and selections of 24."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(channels) + 0.2 * np.random.default_rng(99).standard_normal((channels, channels))
    noise = mixing @ lfilter([1], [1, -0.4], rng.standard_normal((flashes, channels, samples)))
    is_target = rng.permutation(flashes) % 4 == 0
    epochs = noise + size * is_target[:, None, None] * response_of(channels, samples)
    return epochs, is_target, np.arange(flashes) // 24


def cosine(first, second):
    return np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)


def scatters(slices, labels):
    """Between-class and total scatter of (flashes, size, anything), as sums over flashes."""
    centred = slices - slices.mean(axis=0)
    means = [centred[labels == label].mean(axis=0) for label in labels]
    return sum(mean @ mean.T for mean in means), sum(each @ each.T for each in centred)

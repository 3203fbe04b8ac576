"""The EDF files of bigP3BCI: BCI2000's states as channels, and one channel for each key."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from calibration.recordings.codes import FLASHING_PHASE, coded_flashes, onsets_of, state_onsets, symbol_of
from calibration.recordings.recording import Flash

_KEY = re.compile(r"(.+)_\d+_\d+")


def is_bigp3bci(labels: Sequence[str]) -> bool:
    return {"StimulusBegin", "PhaseInSequence"} <= set(labels) and any(map(_KEY.fullmatch, labels))


def other_rows(labels: Sequence[str]) -> set[int]:
    """The keys, the states and the eye tracker."""
    return {row for row, label in enumerate(labels) if not label.startswith("EEG_")}


def flashes(raw: mne.io.BaseRaw) -> tuple[Flash, ...]:
    """The keys' own channels say what flashed, so checkerboards and any size of matrix read alike."""
    keys = {label: symbol_of(match[1]) for label in raw.ch_names if (match := _KEY.fullmatch(label))}
    states = [
        label for label in ("StimulusBegin", "StimulusType", "PhaseInSequence") if label in raw.ch_names
    ]
    wanted = [*keys, *states]
    values = dict(zip(wanted, np.rint(raw.get_data(wanted)).astype(np.int16), strict=True))
    lit = np.array([values[label] != 0 for label in keys])
    at = state_onsets(lit.max(axis=0), values["StimulusBegin"])
    symbols = [
        tuple(symbol for symbol, on in zip(keys.values(), each, strict=True) if on) for each in lit.T[at]
    ]
    is_target = values["StimulusType"][at] == 1 if "StimulusType" in values else None
    starts = onsets_of(values["PhaseInSequence"] == FLASHING_PHASE)
    return coded_flashes(raw.times[at], symbols, is_target, raw.times[starts])

"""Any EEG file that MNE reads, with an events table beside it."""

from pathlib import Path

import mne
import numpy as np

from calibration.channels import standard_name
from calibration.errors import InputError
from calibration.recordings.events import read_events
from calibration.recordings.recording import Recording, check_size


def events_path(path: Path) -> Path:
    return path.with_name(
        path.name.removesuffix(".gz").rsplit(".", 1)[0].removesuffix("_eeg") + "_events.tsv"
    )


def read(path: Path) -> Recording:
    try:
        raw = mne.io.read_raw(path, verbose="error")
        picks = mne.pick_types(raw.info, eeg=True, exclude=())
        check_size(str(path), len(picks), raw.info["sfreq"], raw.n_times)
        samples_uv = raw.get_data(picks, verbose="error") * 1e6
    except InputError:
        raise
    except Exception as error:  # MNE's readers fail on damaged files in every possible way.
        raise InputError(
            f"{path} is damaged or is not an EEG file ({error}). Copy or export it again."
        ) from error
    events = events_path(path)
    return Recording(
        name=str(path),
        samples_uv=samples_uv,
        times_s=np.arange(raw.n_times) / raw.info["sfreq"],
        rate_hz=float(raw.info["sfreq"]),
        channels=tuple(standard_name(raw.ch_names[pick]) for pick in picks),
        flashes=read_events(events) if events.exists() else (),
    )

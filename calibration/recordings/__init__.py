"""Recordings, one reader a format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from calibration.channels import standard_name
from calibration.errors import InputError
from calibration.files import require_file
from calibration.limits import MAX_RECORDING_BYTES
from calibration.recordings import session
from calibration.recordings.recording import IDLE, Flash, Recording, Selection

__all__ = ["IDLE", "Flash", "Recording", "Selection", "read_recording"]

SKIP = "-"
"""In a list of channel names, a channel to leave out."""


def read_recording(path: Path, channels: Sequence[str] = (), *, need_flashes: bool = True) -> Recording:
    """Read any supported file or a stored session. `channels` replaces the file's own names."""
    recording = _read(path)
    if channels:
        recording = _renamed(recording, channels)
    if need_flashes and not recording.flashes:
        raise InputError(
            f"{path} has no flashes. An EEG file NAME_eeg.EXT needs its table NAME_events.tsv beside it."
        )
    return recording


def _read(path: Path) -> Recording:
    if path.is_dir():
        if not session.is_session(path):
            raise InputError(f"{path} is a folder and not a stored session. Name the EEG files in it.")
        return session.read(path)
    require_file(path, MAX_RECORDING_BYTES)
    from calibration.recordings import mne_file

    return mne_file.read(path)


def _renamed(recording: Recording, channels: Sequence[str]) -> Recording:
    if len(channels) != len(recording.channels):
        raise InputError(
            f"--channels gives {len(channels)} names but {recording.name} has {len(recording.channels)} "
            f"channels. Name each in order, with {SKIP} for one to leave out."
        )
    kept = [row for row, name in enumerate(channels) if name != SKIP]
    names = tuple(standard_name(channels[row]) for row in kept)
    return replace(recording, samples_uv=recording.samples_uv[kept], channels=names)

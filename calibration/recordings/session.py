"""A stored session: a folder with settings, an event log and raw EEG (docs/formats.md)."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from calibration.errors import InputError, first_problem
from calibration.files import read_text
from calibration.recordings.markers import flashes_from_events
from calibration.recordings.recording import Recording, check_size

FORMAT_VERSION = 1
HEADER_FILE = "session.json"
EVENTS_FILE = "events.jsonl"
EEG_FILE = "eeg.bin"


class Header(BaseModel):
    """What is known when a session starts."""

    format_version: int = FORMAT_VERSION
    task: str
    patient: str
    started: str
    amplifier: str
    rate_hz: float
    channels: tuple[str, ...]
    settings: dict[str, Any]


def sample_type(channels: int) -> np.dtype:
    """One record of the EEG file."""
    return np.dtype([("time_s", "<f8"), ("uv", "<f4", (channels,))])


def is_session(path: Path) -> bool:
    return (path / HEADER_FILE).is_file()


def read_header(folder: Path) -> Header:
    path = folder / HEADER_FILE
    try:
        header = Header.model_validate_json(read_text(path))
    except ValidationError as error:
        raise InputError(f"{path} is damaged ({first_problem(error)}). Restore it from a copy.") from error
    if header.format_version > FORMAT_VERSION:
        raise InputError(f"{folder} was written by a newer speller. Upgrade to open it.")
    return header


def read_log(folder: Path) -> Iterator[dict[str, Any]]:
    """The events in the order written. A line torn by a crash is passed over."""
    if not (folder / EVENTS_FILE).exists():
        return
    with (folder / EVENTS_FILE).open("rb") as file:
        for line in file:
            try:
                event = json.loads(line)
            except ValueError:
                continue
            if isinstance(event, dict) and "event" in event and "time_s" in event:
                yield event


def read(folder: Path) -> Recording:
    """The session as a recording whose clock starts at its first sample."""
    header = read_header(folder)
    record = sample_type(len(header.channels))
    path = folder / EEG_FILE
    count = path.stat().st_size // record.itemsize if path.exists() else 0
    check_size(str(folder), len(header.channels), header.rate_hz, count)
    records = np.fromfile(path, record, count) if count else np.empty(0, record)
    start_s = float(records["time_s"][0]) if count else 0.0
    return Recording(
        name=str(folder),
        samples_uv=records["uv"].T,
        times_s=records["time_s"] - start_s,
        rate_hz=header.rate_hz,
        channels=header.channels,
        flashes=flashes_from_events((event["time_s"] - start_s, event) for event in read_log(folder)),
    )

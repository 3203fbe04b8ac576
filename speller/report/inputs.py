"""The sessions and recordings that a report is about."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from calibration.errors import InputError, first_problem
from calibration.files import read_text
from calibration.quality import Quality, assess
from calibration.recordings import IDLE, Recording, Selection, read_recording, session
from speller.history import is_simulated
from speller.patients import Patient
from speller.report.log import Log, read_log

_PRESCREEN_FILE = "prescreen.json"
_PRESCREEN_VERSION = 1
_TASKS = {"calibrate": "Calibration", "spell": "Free spelling", "prescreen": "Pre-screening"}


class Section(BaseModel):
    title: str
    text: list[str] = []
    rows: list[tuple[str, str | int | float | None]] = []


class _Prescreen(BaseModel):
    format_version: int
    sections: list[Section] = []


@dataclass(frozen=True, eq=False)
class Input:
    """A recording. A stored session has a header and a log too."""

    path: Path
    recording: Recording
    quality: Quality
    header: session.Header | None = None
    log: Log | None = None
    sections: Sequence[Section] = ()

    @property
    def name(self) -> str:
        return f"Session {session_number(self.path)}" if self.header else self.path.name

    @property
    def task(self) -> str:
        return self.header.task if self.header else ""

    @property
    def kind(self) -> str:
        return task_name(self.task) if self.header else "Recording"

    @property
    def duration_s(self) -> float:
        times_s = self.recording.times_s
        return max(
            float(times_s[-1] - times_s[0]) if len(times_s) else 0, self.log.duration_s if self.log else 0
        )

    @property
    def simulated(self) -> bool:
        return self.header is not None and is_simulated(self.header)

    @property
    def replayed(self) -> bool:
        """Whether the EEG came from a file, and not from an amplifier."""
        return self.header is None or str(self.header.settings.get("source")).startswith("replay:")

    def intervals_s(self) -> list[np.ndarray]:
        """The times between flashes, for each selection that has any."""
        selections = [each for each in self.recording.selections() if len(each.flashes) > 1]
        return [np.diff([flash.onset_s for flash in each.flashes]) for each in selections]


def session_number(folder: Path) -> str:
    """The number in a session's folder's name; if someone renamed the folder, that name."""
    numbered = re.match(r"0*(\d+)-\d{4}-", folder.name)
    return numbered[1] if numbered else folder.name


def task_name(task: str) -> str:
    return _TASKS.get(task, task)


def labelled_selections(recording: Recording) -> list[Selection]:
    """Those that `labelled_epochs` numbers, in its order."""
    return [
        selection
        for selection in recording.selections()
        if selection.intended != IDLE and any(flash.is_target is not None for flash in selection.flashes)
    ]


def read_inputs(paths: Sequence[Path], channels: Sequence[str], *, include_text: bool) -> list[Input]:
    # A file named twice would be tested on itself.
    distinct = dict.fromkeys(path.resolve() for path in paths)
    if not distinct:
        raise InputError("There is nothing to report on. Name a session or a recording.")
    inputs = [_read(path, channels, include_text) for path in distinct]
    aliases = {each.header.patient.casefold(): each.header.patient for each in inputs if each.header}
    if len(aliases) > 1:
        raise InputError(
            f"These sessions are of different patients ({', '.join(aliases.values())}). Report on each apart."
        )
    return inputs


def _read(path: Path, channels: Sequence[str], include_text: bool) -> Input:
    recording = read_recording(path, channels, need_flashes=False)
    stored = session.is_session(path)
    log = read_log(path, include_text=include_text) if stored else None
    lost = log.lost_samples if log else 0
    quality = assess(recording.times_s, recording.samples_uv, recording.rate_hz, recording.channels, lost)
    if not stored:
        return Input(path, recording, quality)
    return Input(path, recording, quality, session.read_header(path), log, _sections(path / _PRESCREEN_FILE))


def _sections(path: Path) -> list[Section]:
    """A file that cannot be read costs the report only its own part."""
    if not path.exists():
        return []
    try:
        stored = _Prescreen.model_validate_json(read_text(path))
        if stored.format_version <= _PRESCREEN_VERSION:
            return stored.sections
        trouble = "They were written by a newer speller. Upgrade to see them."
    except ValidationError as error:
        trouble = f"{path.name} is damaged ({first_problem(error)}). Restore it from a copy."
    except InputError as error:
        trouble = str(error)
    return [Section(title="Pre-screening", text=[f"The results cannot be shown. {trouble}"])]


def notes_on(inputs: Sequence[Input]) -> str:
    """The operator's notes, if the sessions still lie in their patient's folder."""
    for each in inputs:
        if each.header and each.path.parent.name == "sessions":
            with contextlib.suppress(InputError):
                return Patient(each.header.patient, each.path.parent.parent).profile().notes
    return ""

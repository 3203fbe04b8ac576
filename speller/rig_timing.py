"""The stored delay of each rig, and how a session makes use of it."""

import hashlib
import json
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from calibration.adaptation.generic import Generic
from calibration.documents import read_document
from calibration.errors import InputError
from calibration.files import write_atomically
from calibration.model import Model
from calibration.recordings import session
from speller.history import origin_of
from speller.patients import Patient, home, private_folder
from speller.runner import Runner
from speller.settings import Settings

FORMAT_VERSION = 1
# A frame at 60 Hz has an SD of 5 ms when a flash may land anywhere in it; twice that starts to blur a P300.
_STEADY_MS = 10.0


class RigTiming(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    amplifier: str
    display: str
    monitor: int
    measured: str
    delay_ms: float
    """The median time from a flash's marker to its light in the EEG's time."""
    jitter_ms: float
    """The SD of that."""
    flashes: int
    seen: int

    @property
    def steady(self) -> bool:
        return self.jitter_ms <= _STEADY_MS

    def in_words(self) -> str:
        verdict = (
            "That is steady enough to spell with."
            if self.steady
            else "That is unsteady, and will blur the response. Close other programs, use the full screen, "
            "and connect the amplifier by cable if it can be."
        )
        return (
            f"The delay from screen to EEG is {self.delay_ms:.1f} ms, with a jitter of {self.jitter_ms:.1f} "
            f"ms ({self.seen} of {self.flashes} flashes seen).\n{verdict}"
        )

    def store(self) -> Path:
        path = _path(self.amplifier, self.display, self.monitor)
        private_folder(path.parent)
        write_atomically(path, self.model_dump_json(indent=2).encode())
        return path


def _path(amplifier: str, display: str, monitor: int) -> Path:
    digest = hashlib.sha256(json.dumps([amplifier, display, monitor]).encode()).hexdigest()[:16]
    return home() / "rigs" / f"{digest}.json"


def stored_timing(amplifier: str, settings: Settings) -> RigTiming | None:
    path = _path(amplifier, settings.display, settings.monitor)
    if not path.exists():
        return None
    return read_document(path, RigTiming, FORMAT_VERSION, "Repeat the timing check.")


def allow_for_timing(runner: Runner, patient: Patient, model: Model | Generic | None = None) -> None:
    """Log this rig's timing, and move the model's epochs by how much later it is than the model's rig."""
    try:
        timing = stored_timing(runner.rig.signals.name, runner.settings)
    except InputError as error:
        runner.notice("timing", f"{error} The session goes on without it.")
        return
    if timing is None:
        return
    shift_ms = _shift_ms(patient, model, timing.delay_ms) if isinstance(model, Model) else 0.0
    runner.delay_s = shift_ms / 1000
    runner.log("rig_timing", delay_ms=timing.delay_ms, jitter_ms=timing.jitter_ms, shift_ms=shift_ms)


def _shift_ms(patient: Patient, model: Model, delay_ms: float) -> float:
    origin = origin_of(patient, model)
    events = session.read_log(origin[0]) if origin else ()
    logged = next((each for each in events if each["event"] == "rig_timing"), None)
    if logged is None:
        return 0.0
    # A model that adapted on shifted epochs still keeps the time of the rig where it began.
    last_ms = logged.get("shift_ms", 0.0)
    shift_ms = last_ms + delay_ms - logged["delay_ms"]
    # It may have found this very shift by itself, before anyone measured it.
    found_ms = 1000 * model.delay_s
    return last_ms if abs(shift_ms - found_ms) < abs(found_ms) / 2 else shift_ms

"""What a patient's earlier sessions say of where their model came from."""

import contextlib
from pathlib import Path

import numpy as np

from calibration.errors import InputError
from calibration.model import Model, load_model
from calibration.recordings import session
from speller.acquisition.lsl_source import stream_title
from speller.patients import Patient
from speller.simulation.patient import Simulation
from speller.storage import END_MODEL


def headers(patient: Patient) -> list[tuple[Path, session.Header]]:
    """Their sessions, newest first, without those that cannot be read."""
    found = []
    for folder in reversed(patient.sessions()):
        with contextlib.suppress(InputError):
            found.append((folder, session.read_header(folder)))
    return found


def is_simulator(source: object, amplifier: str) -> bool:
    """Run by the session itself, or by `speller simulate` under its usual name."""
    return source == "simulated" or amplifier in (Simulation.name, stream_title(Simulation.name))


def is_simulated(header: session.Header) -> bool:
    return is_simulator(header.settings.get("source"), header.amplifier)


def origin_of(patient: Patient, model: Model) -> tuple[Path, session.Header] | None:
    """The latest of their sessions that ended with this model."""
    return next((each for each in headers(patient) if _ended_with(each[0], model)), None)


def _ended_with(folder: Path, model: Model) -> bool:
    with contextlib.suppress(InputError):  # The session made no model, or it is damaged.
        other = load_model(folder / END_MODEL)
        return (
            isinstance(other, Model)
            and other.densities == model.densities
            and np.array_equal(other.cleaner.covariance, model.cleaner.covariance)
        )
    return False


def refuse_practice_on(patient: Patient) -> None:
    """Keep the simulated patient from replacing a model that a person worked for."""
    if patient.model_path.exists() and not all(is_simulated(header) for _, header in headers(patient)):
        raise InputError(
            f"{patient.alias} has real recordings, and simulated ones would spoil their model. "
            "Add a patient to practise with, under another alias."
        )


def is_from_practice(patient: Patient, model: Model) -> bool:
    origin = origin_of(patient, model)
    return origin is not None and is_simulated(origin[1])

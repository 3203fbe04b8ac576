"""What a patient's earlier sessions say of where their model came from."""

import contextlib
from pathlib import Path

import numpy as np

from calibration.adaptation.generic import Generic
from calibration.errors import InputError
from calibration.model import Model, load_model
from calibration.recordings import session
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
    """Run by the session itself, or by `speller simulate` under a name that holds its usual one."""
    return source == "simulated" or Simulation.name in amplifier


def is_nobodys(source: str, amplifier: str) -> bool:
    """Whether the signal is the simulated patient's or that of BrainFlow's synthetic board."""
    kind, _, board = source.partition(":")
    if kind == "brainflow":
        from speller.acquisition.brainflow_source import board_id

        with contextlib.suppress(InputError):  # An old session's board that BrainFlow has since dropped.
            return board_id(board) == board_id("synthetic")
    return is_simulator(source, amplifier)


def is_simulated(header: session.Header) -> bool:
    return is_nobodys(header.settings.get("source", ""), header.amplifier)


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
    """Keep the simulated patient out of a person's model, words and last text."""
    if not all(is_simulated(header) for _, header in headers(patient)):
        raise InputError(
            f"{patient.alias} has real recordings, and simulated ones would spoil their model. "
            "Add a patient to practise with, under another alias."
        )


def is_from_practice(patient: Patient, model: Model | Generic) -> bool:
    origin = origin_of(patient, model) if isinstance(model, Model) else None
    return origin is not None and is_simulated(origin[1])

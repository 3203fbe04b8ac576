"""What a patient's latest screen chose, kept in their folder for the sessions that follow."""

from pathlib import Path

from pydantic import BaseModel

from calibration.documents import read_document
from calibration.files import write_atomically
from calibration.prescreen.catalogue import Correction
from calibration.prescreen.corrections import Corrections
from speller.patients import Patient

FORMAT_VERSION = 1


class Chosen(BaseModel):
    format_version: int = FORMAT_VERSION
    corrections: Corrections = Corrections()
    """For the ordinary speller."""
    task: str | None = None
    """The one recommended."""
    called_for: dict[str, tuple[Correction, ...]] = {}
    """For each task with a model that predicts, the corrections that its terms call for."""

    def store(self, patient: Patient) -> None:
        write_atomically(_path(patient), self.model_dump_json(indent=2).encode())


def _path(patient: Patient) -> Path:
    return patient.folder / "corrections.json"


def chosen_for(patient: Patient) -> Chosen:
    path = _path(patient)
    return (
        read_document(path, Chosen, FORMAT_VERSION, "Delete it, or screen again.")
        if path.exists()
        else Chosen()
    )

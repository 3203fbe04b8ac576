"""The clinic's own cohort: each task that was done after a screen on the same day."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel

from calibration.documents import read_document
from calibration.errors import InputError
from calibration.model import Model, load_model
from calibration.prescreen.cohort import Outcome
from calibration.recordings import session
from calibration.training import PRESETS
from speller.history import is_nobodys
from speller.patients import Patient
from speller.settings import Settings
from speller.storage import END_MODEL

FORMAT_VERSION = 1
RESULT_FILE = "prescreen.json"
_CHANCE = 1 / 36


class _Result(BaseModel):
    format_version: int
    features: dict[str, float | None] = {}


def speller_task(settings: Settings, preset: str = "default") -> str:
    """The name of a way to run the ordinary speller, like speller-standard or speller-slow-face."""
    own_timing = settings.on_ms or settings.off_ms
    timing = f"{1000 * settings.on_s:g}+{1000 * settings.off_s:g}ms" if own_timing else settings.timing
    return "-".join(
        part for part in ("speller", timing, settings.flash_style, preset) if part not in ("white", "default")
    )


def visuo_mental_task(variation: int) -> str:
    return f"visuo-mental-{variation}"


def own_outcomes(on_damage: Callable[[InputError], object], *, simulated: bool = False) -> list[Outcome]:
    """Simulated and replayed sessions are never mixed with those of real patients."""
    outcomes = []
    for patient in Patient.all(on_damage):
        day, features = "", {}
        for folder in patient.sessions():
            try:
                header = session.read_header(folder)
                if _is_simulated(header) != simulated:
                    continue
                if header.task == "prescreen" and (folder / RESULT_FILE).exists():
                    day, features = header.started[:10], _features(folder / RESULT_FILE)
                elif header.started[:10] == day and (result := _result(folder, header)):
                    outcomes.append(Outcome(patient.alias, *result, features))
            except InputError as error:
                on_damage(error)
    return outcomes


def is_simulated(source: str, amplifier: str) -> bool:
    return source.startswith("replay:") or is_nobodys(source, amplifier)


def _is_simulated(header: session.Header) -> bool:
    return is_simulated(header.settings.get("source", ""), header.amplifier)


def _features(path: Path) -> dict[str, float | None]:
    return read_document(path, _Result, FORMAT_VERSION, "Restore or delete it.").features


def _result(folder: Path, header: session.Header) -> tuple[str, float] | None:
    """The task of a calibration, and its cross-validated share of selections right."""
    for event in session.read_log(folder) if header.task != "spell" else ():
        if event["event"] == "task_calibrated":
            return event["task"], event["accuracy"]
        if event["event"] == "calibrated":
            return speller_task(Settings().changed(**header.settings), _preset(folder)), event.get(
                "accuracy"
            ) or _CHANCE
    return None


def _preset(folder: Path) -> str:
    with contextlib.suppress(InputError):
        if isinstance(model := load_model(folder / END_MODEL), Model):
            return next(
                (name for name, (_, decoder) in PRESETS.items() if decoder == model.decoder), model.decoder
            )
    return "default"

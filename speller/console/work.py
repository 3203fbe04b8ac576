"""What each step of a visit runs in its thread, and what is then said of it."""

import contextlib
import queue
from collections.abc import Mapping

from calibration.errors import InputError
from speller import tasks
from speller.acquisition.amplifier import Amplifier, open_source
from speller.acquisition.lsl_source import stream_title
from speller.acquisition.source import Header
from speller.console.activity import Activity, Outcome
from speller.console.amplifiers import SIMULATED
from speller.console.wording import plainly
from speller.patients import Patient
from speller.prescreen.screen import screen
from speller.reports import Failed, Notice, Report, Samples, Signal
from speller.rig_timing import stored_timing
from speller.session import board_for, simulating
from speller.settings import Settings
from speller.simulation.intent import checked_script
from speller.simulation.patient import Simulation
from speller.tasks import Hooks
from speller.timing_check import check_timing
from speller.watch import SignalWindow

_LOOK_S = 0.2


def show_signal(activity: Activity, settings: Settings, simulation: Simulation) -> None:
    """Until it is ended. Nothing is stored."""
    reports = queue.SimpleQueue[Report]()
    with (
        simulating(settings, simulation) as (reaching, _),
        contextlib.closing(Amplifier(open_source(reaching), settings)) as amplifier,
    ):
        window, silent = SignalWindow(amplifier.signals), False
        amplifier.start(reports.put)
        while not activity.ending.wait(_LOOK_S):
            while not reports.empty():
                match report := reports.get():
                    case Samples():
                        window.add(report)
                    case Signal():
                        silent = not report.present
                    case Notice():
                        activity.tally.add({"event": "notice", **vars(report)})
                    case Failed():
                        raise report.error
            quality = window.quality()
            activity.preview = {
                "signal": quality.as_json() if quality else None,
                "traces": window.traces(),
                "holds": ["signal"] if silent else [],
            }


def time_rig(_: Patient, settings: Settings, hooks: Hooks, *, sensor: str | int) -> Outcome:
    timing = check_timing(settings, sensor, hooks)
    return {
        "good": timing.steady,
        "words": f"{timing.in_words()} It is stored for this amplifier and monitor.",
    }


def rig_timing(header: Header, settings: Settings, simulation: Simulation) -> str | None:
    """What is stored for this rig."""
    name = stream_title(simulation.name) if settings.source == SIMULATED else header.name
    try:
        timing = stored_timing(name, settings)
    except InputError as error:
        return str(error)
    return f"Measured on {timing.measured[:10]}. {timing.in_words()}" if timing else None


def prescreen(
    patient: Patient, settings: Settings, hooks: Hooks, *, scores: Mapping[str, float], rest_s: float
) -> Outcome:
    screening = screen(patient, settings, hooks, scores=scores, rest_s=rest_s)
    return {"good": screening.outlook is not None, "words": plainly(screening.in_words())}


def calibrate(patient: Patient, settings: Settings, hooks: Hooks) -> Outcome:
    result, _ = tasks.calibrate(patient, settings, hooks)
    if result is None:
        return {"good": False, "words": "It ended before two letters were done, so there is no new model."}
    # The verdict comes last on the command line, and first here.
    lines = plainly(result.forecast.in_words()).splitlines()[::-1]
    lines[-1] += " The model is stored." if result.stored else " No model was stored."
    return {"good": result.stored and result.forecast.usable, "words": "\n".join(lines)}


def script_for(text: str, settings: Settings) -> str:
    return checked_script(text, board_for(settings, "talk"))


def spell(patient: Patient, settings: Settings, hooks: Hooks, *, model: str | None, resume: bool) -> Outcome:
    spelled = tasks.spell(patient, settings, hooks, model=model, resume=resume)
    made = sum(decision.symbol is not None for decision in spelled.decisions)
    words = f"The session has ended, after {made} selection{'' if made == 1 else 's'}, and is stored."
    return {"good": True, "words": words, "text": spelled.text.strip()}

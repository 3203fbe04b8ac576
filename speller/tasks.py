"""Whole sessions from start to end, for the command line and the console alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calibration import decoders
from calibration.adaptation.generic import Generic
from calibration.adaptation.learning import fitted_to
from calibration.model import Model, shipped_generic
from speller import copy_spelling
from speller.composer import Composer
from speller.copy_spelling import Calibration
from speller.evidence import Decision
from speller.history import is_from_practice, is_simulator
from speller.patients import Patient
from speller.reports import Signals
from speller.rig_timing import allow_for_timing
from speller.runner import Listener, Runner
from speller.session import board_for, open_session, recorded_cues, replayed
from speller.settings import Settings
from speller.simulation.patient import Simulation
from speller.spelling import Spelling, Start
from speller.watch import Watch

_PRACTISED = "Their model was learned from the simulated patient, so the generic one starts in its place."


@dataclass(frozen=True)
class Hooks:
    listeners: Sequence[Listener] = ()
    on_open: Callable[[Runner], object] = lambda _: None
    """Called in the session's thread before the first flash."""
    simulation: Simulation | None = None
    """Who answers when the source is `simulated`."""
    on_watch: Callable[[Watch], object] = lambda _: None
    on_compose: Callable[[Composer], object] = lambda _: None
    """Called before `on_open`, in free spelling only."""


@dataclass(frozen=True)
class Spelled:
    text: str
    decisions: list[Decision]
    folder: Path


def begin(runner: Runner, patient: Patient, hooks: Hooks, model: Model | Generic | None = None) -> None:
    """What every session with a patient does before its first flash."""
    allow_for_timing(runner, patient, model)
    hooks.on_watch(Watch(runner))
    hooks.on_open(runner)


def calibrate(
    patient: Patient,
    settings: Settings,
    hooks: Hooks,
    *,
    text: str | None = None,
    preset: str = "default",
    decoder: str | None = None,
    early_stop: bool = True,
) -> tuple[Calibration | None, Path]:
    """The result, unless it was ended too soon to have one, and the session's folder."""
    replay = replayed(settings)
    board = board_for(settings, "classic", replay)
    cues = recorded_cues(replay) if replay else copy_spelling.cues_for(board.pages[0], text)
    decoders.make_decoder(decoder or decoders.DEFAULT)
    with open_session(
        patient,
        "calibrate",
        settings,
        board,
        listeners=hooks.listeners,
        simulation=hooks.simulation,
        replay=replay,
    ) as session:
        begin(session.runner, patient, hooks)
        result = copy_spelling.calibrate(
            session.runner,
            patient,
            board.pages[0],
            cues,
            preset=preset,
            decoder=decoder,
            early_stop=early_stop,
        )
    if result and result.stored:
        patient.remember(settings)
    return result, session.runner.writer.folder


def spell(
    patient: Patient,
    settings: Settings,
    hooks: Hooks,
    *,
    model: str | None = None,
    resume: bool = False,
    selections: int | None = None,
) -> Spelled:
    """Until it is ended, the `selections` are made, or a replay or a simulated patient has no more."""
    replay = replayed(settings)
    board = board_for(settings, "talk", replay)
    start = stored = Start.of(patient, settings, model, resume=resume)

    def settle_model(signals: Signals) -> None:
        nonlocal start
        real = not is_simulator(settings.source, signals.name)
        if real and model is None and is_from_practice(patient, stored.model):
            start = replace(stored, model=shipped_generic())
        fitted_to(start.model, signals.channels, signals.name)

    limits = [each for each in (selections, len(replay.selections()) if replay else None) if each is not None]
    with open_session(
        patient,
        "spell",
        settings,
        board,
        listeners=hooks.listeners,
        simulation=hooks.simulation,
        replay=replay,
        check=settle_model,
    ) as session:
        runner, simulated = session.runner, session.simulated
        if start is not stored:
            runner.notice("response", _PRACTISED)
        spelling = Spelling(runner, patient, board, start)
        hooks.on_compose(spelling.composer)
        begin(runner, patient, hooks, start.model)

        def done() -> bool:
            made = runner.selection if replay else len(spelling.decisions)
            if simulated and simulated.patient.intent.is_done(spelling.composer.message.line):
                return True
            return any(made >= limit for limit in limits)

        spelling.run(done)
    return Spelled(spelling.composer.message.text, spelling.decisions, runner.writer.folder)

"""Flashes from a sequence of speller events, as a session log or a recorded marker stream holds them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from calibration.recordings.recording import Flash


def flashes_from_events(events: Iterable[tuple[float, Mapping[str, Any]]]) -> tuple[Flash, ...]:
    """The flashes of (time, event) pairs. Cues label them; an abandoned selection is left out.

    Other programs send these events too, so a field of the wrong type counts as not given.
    """
    flashes: list[Flash] = []
    cues: dict[int | None, str | None] = {}
    first = 0
    for time_s, event in events:
        kind, selection = event.get("event"), _given(event, "selection", int)
        if kind == "selection_start":
            cues[selection], first = _given(event, "cue", str), len(flashes)
        elif kind == "selection_end":
            if event.get("abandoned"):
                flashes[first:] = [flash for flash in flashes[first:] if flash.selection != selection]
                cues.pop(selection, None)
            first = len(flashes)
        elif kind == "flash":
            flash = Flash(time_s, selection, tuple(map(str, _given(event, "symbols", list | tuple) or ())))
            cue = cues.get(selection)
            flashes.append(replace(flash, is_target=cue in flash.symbols, intended=cue) if cue else flash)
    return tuple(flashes)


def _given(event: Mapping[str, Any], key: str, kind: Any) -> Any:
    return event[key] if isinstance(event.get(key), kind) else None

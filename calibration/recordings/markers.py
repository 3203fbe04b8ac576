"""Flashes from a sequence of speller events, as a session log or a recorded marker stream holds them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from calibration.recordings.recording import Flash


def flashes_from_events(events: Iterable[tuple[float, Mapping[str, Any]]]) -> tuple[Flash, ...]:
    """The flashes of (time, event) pairs. Cues label them; an abandoned selection is left out."""
    flashes: list[Flash] = []
    cues: dict[Any, str | None] = {}
    first = 0
    for time_s, event in events:
        kind, selection = event.get("event"), event.get("selection")
        if kind == "selection_start":
            cues[selection], first = event.get("cue"), len(flashes)
        elif kind == "selection_end" and event.get("abandoned"):
            del flashes[first:]
            cues.pop(selection, None)
        elif kind == "flash":
            flash = Flash(time_s, selection, tuple(map(str, event.get("symbols") or ())))
            cue = cues.get(selection)
            flashes.append(replace(flash, is_target=cue in flash.symbols, intended=cue) if cue else flash)
    return tuple(flashes)

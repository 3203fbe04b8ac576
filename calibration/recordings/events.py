"""The BIDS-style events table beside an EEG file."""

from pathlib import Path

from calibration.recordings.recording import IDLE, Flash
from calibration.tables import Row, read_table

_TRIAL_TYPES = {"target": True, "nontarget": False, "non-target": False}


def read_events(path: Path) -> tuple[Flash, ...]:
    return tuple(_flash(row) for row in read_table(path, ["onset"]))


def _flash(row: Row) -> Flash:
    onset_s = row.number("onset")
    if onset_s is None:
        raise row.error("the onset is missing. Give it in seconds from the first sample.")
    kind = row.text("trial_type")
    if kind is not None and kind.lower() not in _TRIAL_TYPES:
        raise row.error(f"trial_type is {kind!r}. Write target, nontarget or n/a.")
    selection = row.number("selection")
    symbols = tuple((row.text("symbols") or "").split())
    intended = row.text("intended")
    is_target = _TRIAL_TYPES[kind.lower()] if kind else None
    if is_target is None and intended and symbols:
        is_target = intended != IDLE and intended in symbols
    return Flash(onset_s, None if selection is None else int(selection), symbols, is_target, intended)

"""A session whose EEG and flashes both come from a recording, which answers only its own flashes."""

import queue
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from calibration.recordings import Flash, Recording
from speller import lsl
from speller.reports import Failed, Report, Samples, Signals
from speller.rig import Sink
from speller.stage import Stage, open_stage
from stimuli.presenter import Command, Finished, Flashed, Pressed, Ready, Run, Stop
from stimuli.scene import Appearance

_LEAD_S = 0.05


class ReplayRig:
    """Each `Run` plays the next recorded selection. Between them, the recording waits for the session."""

    def __init__(self, recording: Recording, display: str, appearance: Appearance) -> None:
        self.signals = Signals(recording.name, recording.rate_hz, recording.channels)
        self._recording, self._display, self._appearance = recording, display, appearance
        self._selections = deque(recording.selections())
        self._flashes: deque[Flash] = deque()
        self._inbox: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._stage: Stage | None = None
        self._selection: int | None = None
        self._played, self._played_s = 0, 0.0

    def start(self, sink: Sink) -> None:
        def report(message: Report) -> None:
            if isinstance(message, Ready | Pressed | Failed):
                self._inbox.put(message)

        self._sink = sink
        self._stage = open_stage(self._display, self._appearance, report)

    def now(self) -> float:
        return self._played_s

    def poll(self) -> list[Report]:
        before_s = lsl.now()
        time.sleep(0.02)
        self._played_s += lsl.now() - before_s
        reports = [self._inbox.get() for _ in range(self._inbox.qsize())]
        return reports + self._due()

    def _due(self) -> list[Report]:
        reports: list[Report] = []
        while self._selection is not None and self._flashes and self._flashes[0].onset_s <= self._played_s:
            flash = self._flashes.popleft()
            reports.append(Flashed(self._selection, flash.onset_s, flash.symbols))
        if self._selection is not None and not self._flashes:
            reports.append(Finished(self._selection))
            self._selection = None
        times_s = self._recording.times_s
        due = slice(self._played, max(self._played, int(times_s.searchsorted(self._played_s))))
        self._played = due.stop
        samples = Samples(times_s[due], self._recording.samples_uv[:, due].astype(np.float32))
        self._sink(samples)
        return [*reports, samples]

    def send(self, command: Command) -> None:
        assert self._stage is not None
        if isinstance(command, Run):
            flashes = self._selections.popleft().flashes[: len(command.groups)]
            self._selection, self._flashes = command.selection, deque(flashes)
            self._played_s = flashes[0].onset_s - _LEAD_S
            interval_s = (flashes[-1].onset_s - flashes[0].onset_s) / max(len(flashes) - 1, 1) or 0.25
            command = Run(
                command.selection, tuple(f.symbols for f in flashes), interval_s / 2, interval_s / 2
            )
        elif isinstance(command, Stop):
            self._flashes.clear()
        self._stage.send(command)

    def mark(self, event: Mapping[str, Any]) -> None:
        """These flashes are not happening, so no marker goes out."""

    def close(self) -> None:
        if self._stage:
            self._stage.close()

"""An amplifier, a display and a marker stream, as one thing that a session talks to."""

import contextlib
import queue
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from speller import lsl
from speller.acquisition.amplifier import Amplifier
from speller.markers import MarkerOutlet, flash_marker
from speller.reports import Failed, Report, Samples, Signals
from speller.stage import Stage, open_stage
from stimuli.presenter import Beat, Command, Flashed
from stimuli.scene import Appearance

Sink = Callable[[Samples], None]


class Rig(Protocol):
    signals: Signals

    def start(self, sink: Sink) -> None:
        """`sink` gets every sample as it arrives, however busy the session is, and before `poll` does."""

    def now(self) -> float: ...

    def poll(self) -> list[Report]:
        """What has happened, after waiting a moment if nothing has."""

    def send(self, command: Command) -> None: ...

    def mark(self, event: Mapping[str, Any]) -> None:
        """Send a marker stamped now. The rig marks flashes itself."""

    def close(self) -> None: ...


class LiveRig:
    def __init__(
        self, amplifier: Amplifier, outlet: MarkerOutlet, display: str, appearance: Appearance
    ) -> None:
        self.signals = amplifier.signals
        self.stage: Stage | None = None
        self._amplifier, self._outlet = amplifier, outlet
        self._display, self._appearance = display, appearance
        self._inbox: queue.SimpleQueue[Report] = queue.SimpleQueue()

    def start(self, sink: Sink) -> None:
        def report(message: Report) -> None:
            if isinstance(message, Flashed):
                self._outlet.push(message.onset_s, flash_marker(message.selection, message.symbols))
            if isinstance(message, Samples):
                sink(message)
            if not isinstance(message, Beat):
                self._inbox.put(message)

        self._amplifier.start(report)
        self.stage = open_stage(self._display, self._appearance, report)

    def now(self) -> float:
        return lsl.now()

    def poll(self) -> list[Report]:
        reports = []
        with contextlib.suppress(queue.Empty):
            reports.append(self._inbox.get(timeout=0.02))
            while True:
                reports.append(self._inbox.get_nowait())
        if self.stage and not any(isinstance(each, Failed) for each in reports):
            self.stage.check()
        return reports

    def send(self, command: Command) -> None:
        assert self.stage is not None
        self.stage.send(command)

    def mark(self, event: Mapping[str, Any]) -> None:
        self._outlet.push(lsl.now(), event)

    def close(self) -> None:
        if self.stage:
            self.stage.close()
        self._amplifier.close()

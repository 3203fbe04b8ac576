"""What the amplifier and the display tell a session."""

from dataclasses import dataclass

import numpy as np

from stimuli import presenter


@dataclass(frozen=True)
class Signals:
    """What an amplifier delivers."""

    name: str
    rate_hz: float
    channels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Samples:
    times_s: np.ndarray
    uv: np.ndarray
    """(channels, samples)"""
    lost: int = 0
    """Since the start."""
    arrival_s: float = 0.0


@dataclass(frozen=True)
class Signal:
    present: bool


@dataclass(frozen=True)
class DisplayLost:
    """The window froze or crashed, and a new one is opening. `Ready` follows."""


@dataclass(frozen=True)
class Notice:
    """Something for the operator to read."""

    topic: str
    message: str


@dataclass(frozen=True)
class Failed:
    """An exception in another thread or process, for the session's thread to raise."""

    error: Exception


Report = presenter.Report | Samples | Signal | DisplayLost | Notice | Failed

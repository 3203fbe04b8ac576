"""What is on the screen, and how it looks."""

from dataclasses import dataclass
from typing import Literal

from stimuli.board import Page

Theme = Literal["standard", "large-type", "high-contrast"]
FlashStyle = Literal["white", "colour", "face"]

FIXATION = "●"
"""As the status of a scene with no page, a dot to rest the eyes on."""


@dataclass(frozen=True)
class Scene:
    page: Page | None = None
    """With none, the status stands alone in the middle."""
    text: str = ""
    status: str = ""
    cue: str | None = None
    selected: str | None = None
    alarm: bool = False
    numbers: tuple[str, ...] = ()
    """What each flash in turn shows over its keys: one number, or rows of digits like "3 7\n1 9"."""


@dataclass(frozen=True)
class Appearance:
    theme: Theme = "standard"
    flash_style: FlashStyle = "white"
    right_to_left: bool = False
    font: str | None = None
    monitor: int = 0
    windowed: bool = False
    photodiode: bool = False

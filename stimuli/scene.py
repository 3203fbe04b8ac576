"""What is on the screen, and how it looks."""

from dataclasses import dataclass
from typing import Literal

from stimuli.board import Page

Theme = Literal["standard", "large-type", "high-contrast"]
FlashStyle = Literal["white", "colour", "face"]


@dataclass(frozen=True)
class Scene:
    page: Page | None = None
    """With none, the status stands alone in the middle."""
    text: str = ""
    status: str = ""
    cue: str | None = None
    selected: str | None = None
    alarm: bool = False


@dataclass(frozen=True)
class Appearance:
    theme: Theme = "standard"
    flash_style: FlashStyle = "white"
    right_to_left: bool = False
    font: str | None = None
    monitor: int = 0
    windowed: bool = False
    photodiode: bool = False

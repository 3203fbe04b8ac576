"""What a display is, and the one that shows nothing."""

import os
import sys
from collections.abc import Collection
from typing import Protocol

from stimuli.scene import Scene


class Display(Protocol):
    frame_s: float | None
    """The length of a frame where flips wait for vertical sync; otherwise None."""

    def show(self, scene: Scene) -> None:
        """Prepare a scene. This may be slow."""

    def draw(self, flashed: Collection[str]) -> None:
        """Make the next frame ready."""

    def flip(self) -> None:
        """Put it on the screen, and return when it is there."""

    def pressed(self) -> list[str]:
        """Keys pressed since the last call: "space", "escape" or "return"."""

    def close(self) -> None: ...


class NullDisplay:
    frame_s: float | None = None

    def show(self, scene: Scene) -> None:
        pass

    def draw(self, flashed: Collection[str]) -> None:
        pass

    def flip(self) -> None:
        pass

    def pressed(self) -> list[str]:
        return []

    def close(self) -> None:
        pass


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))

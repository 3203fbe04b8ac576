"""Boards: pages of keys, and what each key does."""

from dataclasses import dataclass
from typing import Literal

Action = Literal[
    "type", "say", "suggest", "delete", "delete_word", "undo", "clear", "speak", "rest", "wake", "more",
    "help", "nothing",
]  # fmt: skip

SPACE = "_"


@dataclass(frozen=True)
class Key:
    symbol: str
    """Its name in markers and logs: unique on its page, without spaces."""
    label: str
    action: Action = "type"
    text: str = ""
    """What it types or says."""
    picture: str | None = None


@dataclass(frozen=True)
class Page:
    rows: tuple[tuple[Key, ...], ...]

    @property
    def keys(self) -> tuple[Key, ...]:
        return tuple(key for row in self.rows for key in row)

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(key.symbol for key in self.keys)

    @property
    def grid(self) -> list[list[str]]:
        return [[key.symbol for key in row] for row in self.rows]

    def key(self, symbol: str) -> Key:
        return next(key for key in self.keys if key.symbol == symbol)


@dataclass(frozen=True)
class Board:
    pages: tuple[Page, ...]
    rest_page: Page
    """Shown while the patient rests: one key that wakes, among blanks."""
    right_to_left: bool = False
    font: str | None = None

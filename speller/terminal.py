"""The operator's terminal."""

from rich.console import Console

stderr = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)
"""Shared, so that messages appear above a progress bar or the terminal's matrix, and not through it."""

"""The `speller` command. Each module adds its own commands, and imports what is heavy only when run."""

import importlib
import os
import signal
import sys

import typer

from calibration.errors import InputError
from speller.cli.common import say

_MODULES = (
    "demo", "console", "devices", "check", "calibrate", "spell", "prescreen", "report", "train", "decode",
    "evaluate", "export", "language", "timing", "simulate",
)  # fmt: skip


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="A P300 speller. Research software, not a medical device. It flashes.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in _MODULES:
        importlib.import_module(f"{__name__}.{name}").register(app)
    return app


def main() -> None:
    # Either ends a session cleanly, also in a background job, which starts with Ctrl-C ignored.
    for sign in (signal.SIGINT, signal.SIGTERM):
        signal.signal(sign, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        build_app()(prog_name="speller")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except Exception as error:
        if os.environ.get("SPELLER_DEBUG"):
            raise
        say(f"Failed: {type(error).__name__}: {error}. Set SPELLER_DEBUG=1 to see where.")
        sys.exit(1)

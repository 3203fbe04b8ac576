"""Install what is needed into .venv, then run. Needs only Python 3.11 or 3.12.

python3 scripts/run.py demo        any `speller` command, with its options
python3 scripts/run.py test        the tests, with pytest's options
python3 scripts/run.py lint        ruff, mypy and the import directions
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")

WINDOW_PACKAGES = [
    "libgl1",
    "libgl1-mesa-dri",
    "libglu1-mesa",
    "libfontconfig1",
    "fonts-dejavu-core",
    "espeak-ng",
]
TEST_PACKAGES = ["xvfb", "xauth", "xdotool", "chromium"]


def say(message):
    print(message, file=sys.stderr, flush=True)


def call(*command):
    return subprocess.call([str(part) for part in command], stdout=sys.stderr, cwd=ROOT) == 0


def install_system_packages(packages):
    """On Debian and its kin, where that takes no password. The rest goes on without them."""
    if not shutil.which("apt-get"):
        return
    query = ["dpkg-query", "--show", "--showformat=${Status}"]
    missing = [
        name
        for name in packages
        if "ok installed" not in subprocess.run([*query, name], capture_output=True, text=True).stdout
    ]
    if not missing:
        return
    apt = [
        *([] if os.geteuid() == 0 else ["sudo", "-n"]),
        "env",
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-qq",
    ]
    say(f"Installing {' '.join(missing)}.")
    if not (
        shutil.which(apt[0])
        and call(*apt, "update")
        and call(*apt, "install", "-y", "--no-install-recommends", *missing)
    ):
        say(f"That did not work. For everything to run: sudo apt-get install {' '.join(missing)}")


def install(extras):
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [ENVIRONMENT / f"installed{name}" for name in {"", extras}]
    if all(stamp.exists() and stamp.read_text() == wanted for stamp in stamps):
        return
    say("Installing into .venv. The first time, this takes a minute or two and 1.5 GB.")
    python = PROGRAMS / "python"
    if not shutil.which("pip", path=PROGRAMS):
        venv.create(ENVIRONMENT, with_pip=True)
    # uv installs many times faster than pip, which remains as the way out.
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    project = ["--editable", f".{extras}"]
    uv = [python, "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    by_uv = call(*pip, "uv") and call(*uv, *project)
    if not (by_uv or call(*pip, *project)):
        sys.exit("The installation failed; the reason is above. Check the network, and run this again.")
    for stamp in stamps:
        stamp.write_text(wanted)


def main(arguments):
    if sys.version_info[:2] not in ((3, 11), (3, 12)):
        sys.exit("The speller needs Python 3.11 or 3.12, as PsychoPy does. Run this with one of those.")
    python = PROGRAMS / "python"
    if arguments[:1] == ["lint"]:
        install("[test]")
        checks = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]]
        passed = [call(PROGRAMS / name, *options) for name, *options in checks]
        return 0 if all(passed) else 1
    if arguments[:1] == ["test"]:
        install_system_packages(WINDOW_PACKAGES + TEST_PACKAGES)
        install("[test]")
        # The tests start the program about a hundred times, perhaps where Python is told to cache nothing.
        call(python, "-m", "compileall", "-q", "speller", "stimuli", "calibration")
        # Most of the time goes to sessions that wait for the clock, so more workers than cores help.
        return subprocess.call(
            [python, "-m", "pytest", "-n", "3", "--dist", "worksteal", *arguments[1:]], cwd=ROOT
        )
    if os.environ.get("DISPLAY"):
        install_system_packages(WINDOW_PACKAGES)
    install("")
    command = [str(python), "-m", "speller", *arguments]
    return subprocess.call(command) if os.name == "nt" else os.execv(python, command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

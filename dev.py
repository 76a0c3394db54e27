"""Set up a `.venv` beside this file, then run the demo, the tests or any `udfc` command in it.

python dev.py demo
python dev.py test [pytest arguments]
python dev.py coverage [pytest arguments]
python dev.py lint
python dev.py docs
python dev.py gui
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"test": "[dev]", "coverage": "[dev]", "lint": "[dev]", "docs": "[docs]", "gui": "[gui]"}
PYTEST = ["-m", "pytest", "--numprocesses=2", "--dist=loadgroup"]
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def set_up(extras: str) -> None:
    """Install the project, unless this `pyproject.toml` was already installed with these extras."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:12]
    enough = [extras] if extras == "[docs]" else [extras, "[dev]"]
    stamps = [ENVIRONMENT / f"installed-{digest}{each}" for each in enough]
    if any(stamp.exists() for stamp in stamps):
        return
    print(f"Setting up {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr)
    try:
        if not any(SCRIPTS.glob("pip*")):
            venv.create(ENVIRONMENT, with_pip=True)
        install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
        subprocess.run([SCRIPTS / "python", *install, f".{extras}"], cwd=ROOT, check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit("Setting up failed. Check the network, and that Python has venv and pip.")
    stamps[0].touch()


def call(program: str, *arguments: str) -> int:
    return subprocess.call([SCRIPTS / program, *arguments], cwd=ROOT)


def measure_coverage(*arguments: str) -> int:
    """Run the tests, print the lines covered in each file, and write the details to `htmlcov`."""
    call("coverage", "erase")
    steps = (["run", *PYTEST, *arguments], ["combine", "--quiet"], ["report"], ["html"])
    return max(abs(call("coverage", *step)) for step in steps)


def main(command: str = "--help", *arguments: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is what an older Python meets first)
        sys.exit("udfc-rt needs Python 3.11 or newer.")
    set_up(EXTRAS.get(command, ""))
    if command == "lint":
        return max(call(*linter) for linter in LINTERS)
    if command == "test":
        return call("python", *PYTEST, *arguments)
    if command == "coverage":
        return measure_coverage(*arguments)
    if command == "docs":
        return call("mkdocs", "build", "--strict", *arguments)
    udfc = [str(SCRIPTS / "udfc"), command, *arguments]
    if os.name != "nt":
        os.execv(udfc[0], udfc)
    # udfc gets Ctrl-C too, and must not be killed before it has made the outputs safe.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(udfc)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

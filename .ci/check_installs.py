"""Install from a wheel and from a git URL into clean environments, and run the console in each."""

import os
import pty
import select
import signal
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent


def run(*command: object, cwd: Path) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def require(text: str, output: str) -> None:
    if text not in output:
        sys.exit(f"Expected {text!r} in:\n{output[-2000:]}")


def console_output(program: Path, cwd: Path, until: str) -> str:
    """What the console draws in a terminal of our own, until the text appears."""
    master, slave = pty.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    command = [program, "sim://gn80", "--theme", "amber"]
    console = subprocess.Popen(command, cwd=cwd, stdin=slave, stdout=slave, stderr=slave)
    drawn, deadline, asked_to_end = "", time.monotonic() + 60, False
    while console.poll() is None and time.monotonic() < deadline:
        if select.select([master], [], [], 0.2)[0]:
            drawn += os.read(master, 65_536).decode(errors="replace")
        if until in drawn and not asked_to_end:
            asked_to_end = True
            console.send_signal(signal.SIGTERM)
    console.kill()
    if console.wait() != 0:
        sys.exit(f"The console ended with {console.returncode}:\n{drawn[-2000:]}")
    return drawn


def check(name: str, requirement: object, folder: Path) -> None:
    tools = folder / name / "bin"
    run(sys.executable, "-m", "venv", tools.parent, cwd=folder)
    run(tools / "pip", "install", "--quiet", "--disable-pip-version-check", requirement, cwd=folder)
    program = tools / "gpsconsole"
    where = run(tools / "python", "-c", "import gpsconsole; print(gpsconsole.__file__)", cwd=folder)
    require(str(tools.parent), where)
    require("preset:marine", run(program, "profile", "presets", cwd=folder))
    require("Tokyo", run(program, "settings", "orion", "--json", cwd=folder))
    require("3D", console_output(program, folder, until="3D"))
    print(f"Installed from {name}: the console runs, with its themes, presets and datums.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        os.environ |= {"GPSCONSOLE_HOME": str(folder / "home"), "TERM": "xterm-256color"}
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", CHECKOUT, cwd=folder)
        check("wheel", next(folder.glob("gpsconsole-*.whl")), folder)
        check("git", f"git+{CHECKOUT.as_uri()}", folder)


if __name__ == "__main__":
    main()

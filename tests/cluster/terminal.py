"""Typing at a real prompt."""

import os
import pty
import subprocess
import sys

_TAKE_TERMINAL = "import os, sys; os.login_tty(0); os.execvp(sys.argv[1], sys.argv[1:])"


def type_into(words, line, *, env, cwd, timeout=240):
    """Runs `words` on a terminal of its own, and types `line`. Nobody reads the screen, so keep output off it."""
    keyboard, terminal = pty.openpty()
    try:
        command = [sys.executable, "-c", _TAKE_TERMINAL, *map(str, words)]
        with subprocess.Popen(command, stdin=terminal, env=env | {"HISTFILE": os.devnull}, cwd=cwd) as process:
            os.write(keyboard, f"{line}\n".encode())
            try:
                return process.wait(timeout)
            finally:
                process.kill()
    finally:
        os.close(keyboard)
        os.close(terminal)

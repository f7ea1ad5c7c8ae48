"""Environments for the tools that emas is compared with, since their pins clash with ours."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

PEERS = Path(__file__).resolve().parent / ".peers"


def peer_python(name: str, requirements: Sequence[str], base_python: str = sys.executable) -> Path:
    """The interpreter of the environment `name`, which is made from `base_python` if need be."""
    folder = PEERS / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    # Written last, so that an install that was cut short is done again.
    record, wanted = folder / "requirements.txt", "\n".join(requirements) + "\n"
    if record.exists() and record.read_text() == wanted:
        return python
    print(f"Installing {', '.join(requirements)} in {folder}", file=sys.stderr)
    try:
        subprocess.run([base_python, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(
            f"Could not set up {name} with {base_python}: {error}\n"
            "Give --peer-python a Python that it supports."
        ) from None
    record.write_text(wanted)
    return python

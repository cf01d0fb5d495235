"""An environment of its own for each peer."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path


@cache
def peer_python(name: str, packages: str) -> Path:
    home = Path(__file__).parent / ".peers" / name
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*install, *packages.split()], check=True, stdout=sys.stderr)
    return python

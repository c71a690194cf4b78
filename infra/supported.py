"""Stops `make` on a machine for which the pinned libraries have no wheels, before pip tries to compile them.

It runs before anything is installed, and on any Python 3.
"""

import platform
import sys

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
SYSTEMS = "Linux with glibc 2.28 or later on x86-64 or ARM, and macOS 15 or later on Apple silicon"


def objection(python: str, system: str, processor: str, release: str) -> str:
    """Returns nothing if the machine will do. `release` is that of glibc on Linux, and else of the system."""
    if python not in PYTHONS:
        needed = f"{PYTHONS[0]} to {PYTHONS[-1]}"
        return f"tvws needs Python {needed}, not {python}. Name another: make PYTHON=python3.13"
    least = {("Linux", "x86_64"): [2, 28], ("Linux", "aarch64"): [2, 28], ("Darwin", "arm64"): [15]}
    numbers = [int(part) for part in release.split(".") if part.isdigit()]
    if (system, processor) not in least or numbers < least[system, processor]:
        return f"The libraries that tvws needs are built only for {SYSTEMS}. Use a Linux container."
    return ""


if __name__ == "__main__":
    python = ".".join(platform.python_version_tuple()[:2])
    release = platform.mac_ver()[0] or platform.libc_ver()[1]
    sys.exit(objection(python, platform.system(), platform.machine(), release) or 0)

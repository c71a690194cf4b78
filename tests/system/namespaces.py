"""A private view of the file systems, which needs no privilege."""

import shutil
import subprocess

from tests.commands import lacking

_UNSHARE = ["unshare", "--map-root-user", "--mount"]


def with_own_mounts(*command):
    if not shutil.which("unshare") or subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode:
        lacking("this machine does not let a process have mounts of its own")
    return [*_UNSHARE, *map(str, command)]

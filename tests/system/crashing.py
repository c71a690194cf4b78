"""A build, in a process that is killed just before one of its changes to the disk."""

import os
import signal
import sys

from tests import town
from tvws.storage.home import Home

SMALL = "-98.6,38.4,-98.4,38.6"
_CHANGES = {"os.link", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "os.symlink", "sqlite3.connect"}


def build(root, **options):
    return town.build(Home(root), None, bbox=SMALL, keep_days=0, **options)


def build_until(root, log, killed_at=None):
    """Logs each change. Of changes that are alike and follow each other, only the first two count."""
    seen, file = [], os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)

    def watch(event, arguments):
        writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if not (event in _CHANGES or writing):
            return
        # What shutil.rmtree deletes is named from its folder.
        if str(root) not in str(arguments) and event not in ("os.remove", "os.rmdir"):
            return
        kind = "delete" if event in ("os.remove", "os.rmdir") else event
        kind += " build.sqlite" * ("build.sqlite" in str(arguments))
        if seen[-2:] != [kind, kind] and (kind != "os.mkdir" or kind not in seen):
            if len(seen) == killed_at:
                os.kill(os.getpid(), signal.SIGKILL)
            seen.append(kind)
            os.write(file, f"{kind} {arguments[:2]}\n".encode())

    sys.addaudithook(watch)
    build(root)

"""Run in a mount namespace of its own: builds on a real file system that has less and less room."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests import town
from tests.commands import tvws
from tests.system.crashing import SMALL, build
from tvws.grid.generations import Generations
from tvws.storage.home import Home


def attempt(template, disk, free_kb):
    home = Home(shutil.copytree(template, disk / "home", symlinks=True))
    room = os.statvfs(disk)
    (disk / "ballast").write_bytes(bytes(room.f_bavail * room.f_frsize - free_kb * 1024))
    run = tvws("build", "--home", home.root, "--terrain", "flat", "--bbox", SMALL, "--start", "2014-07-10")
    Generations(home).current().verify()
    found = {"code": run.returncode, "error": run.stderr.splitlines()[-1], "during": town.at_hall(home)}
    (disk / "ballast").unlink()
    found["after"] = town.arrays(build(home.root).grid)
    shutil.rmtree(home.root)
    return found


if __name__ == "__main__":
    template, disk = map(Path, sys.argv[1:3])
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], check=True)
    print(json.dumps([attempt(template, disk, int(each)) for each in sys.argv[3:]]))

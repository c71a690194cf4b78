"""Every damage to every field of the records in tests/sources/test_damage.py, which tries only a sample.

python -m benchmarks.damage [SOURCE ...]
"""

import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.sources import test_damage as cases


def main() -> int:
    counts = Counter()
    with TemporaryDirectory() as folder:
        terrain = cases.level_terrain(Path(folder))
        for source in sys.argv[1:] or cases.SOURCES:
            before = cases.outcome(cases.SOURCES[source][0](), terrain)
            for field in cases.fields_of(source):
                for damage in cases.DAMAGES:
                    if (files := cases.damaged(source, field, damage)) is None:
                        continue
                    result = cases.result_of(before, files, terrain)
                    if result == cases.OPENS and not cases.is_recognisable(source, field[3], damage):
                        result = "opens a channel, and cannot be recognised"
                    elif result == cases.OPENS:
                        print(f"{source} {field[3]}, line {field[1] + 1}: {damage}", flush=True)
                    counts[result] += 1
    for result, count in counts.most_common():
        print(f"{count:6,}  {result}")
    return int(counts[cases.OPENS] > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Programs that were written against the last release keep working."""

import json
from pathlib import Path

import pytest

from tests.released.program import differences

# Something of each part, to show that the description reaches it.
EXAMPLES = {
    "commands": ("tvws registrations import", "flags", "--adopt"),
    "settings": (".peers.host_key",),
    "routes": ("POST /v1/channels/batch", "request.points.lat"),
    "json": ("channels.schema.json", ".spectrum.max_eirp_dbm"),
    "python": ("open_grid", "overview"),
}


@pytest.fixture(scope="module")
def interfaces(last_release, today):
    script = Path(__file__).with_name("describe_interface.py")
    return [json.loads(each.python(script)) for each in (last_release, today)]


@pytest.mark.parametrize("part", EXAMPLES)
def test_nothing_of_the_released_interface_is_gone_or_changed(interfaces, part):
    old, new = (each[part] for each in interfaces)
    assert list(differences(old, new)) == []

    *path, last = EXAMPLES[part]
    holder = damaged = json.loads(json.dumps(new))
    for step in path:
        holder = holder[step]
    del holder[last]
    assert len(list(differences(old, damaged))) == 1

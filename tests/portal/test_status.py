"""The public status, against `tvws status`."""

from datetime import timedelta

import pytest

from tests import radios, town
from tvws.errors import DamagedGridError
from tvws.jobs.status import status
from tvws.sources.batch import Source
from tvws.sources.titles import TITLES
from tvws.times import HOUR, now


@pytest.fixture
def site(town_home, scheduler):
    town.build(town_home, scheduler, start=now())
    site = radios.Site(town_home)
    site.registry.load([], now())
    site.time = now()
    return site


def test_it_needs_attention_whenever_the_command_would(site):
    started = site.time
    usual = site.web.get("/v1/status").json()["needs_attention"]
    for later, words in (
        (30 * HOUR, "not been refreshed for 30 hours"),
        (60 * HOUR, "Fewer than 48 hours"),
        (timedelta(days=8), "File of US stations: 8.0 days old"),
    ):
        site.time = started + later
        public = site.web.get("/v1/status").json()
        assert len(public["needs_attention"]) == len(status(site.settings, site.time).needs_attention)
        assert words in " ".join(public["needs_attention"]) and words not in " ".join(usual)
        assert public["read_at"].startswith(f"{site.time:%Y-%m-%dT%H:%M}")
        assert "tvws " not in " ".join(public["warnings"])


def test_it_finds_damage_that_no_lookup_has_met_and_sees_it_mended(site):
    def is_damaged():
        return "missing or altered" in " ".join(site.web.get("/v1/status").json()["needs_attention"])

    assert not is_damaged()
    shard = next(path for path in site.home.grid.glob("current/**/static_mask/c/**/*") if path.is_file())
    whole = shard.read_bytes()
    shard.chmod(0o644)
    shard.write_bytes(whole[:-1])
    assert is_damaged() and is_damaged()
    with pytest.raises(DamagedGridError):
        status(site.settings, site.time)
    shard.write_bytes(whole)
    assert not is_damaged()


def test_every_source_has_a_title():
    assert set(TITLES) == set(Source)

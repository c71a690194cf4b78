"""What a release got wrong does not outlast the upgrade."""

import numpy as np
import pytest

from tests import radios
from tests.files import station_row, write_csv, write_tile
from tests.released.test_stored_data import write_settings

SMALL = "-98.52,38.48,-98.48,38.52"
WHY = "--reference", "Letter 7"
OTHER_KINDS = [
    station_row("CAAA", 9, 50, -97, entity_type="TV_CA"),
    station_row("WPRI1", 16, 41, -98, entity_type="PLCMRS"),
]


@pytest.mark.parametrize("terrain", ["ground.tif", "N38W099.hgt"])
def test_radios_are_refused_a_released_grid_with_a_known_fault_until_it_is_built_again(
    released, today, terrain, tmp_path
):
    write_tile(tmp_path / "ground.tif", -98.8, 38.25, -98.2, 38.75, lambda lat, lon: 500, per_degree=1200)
    np.full((1201, 1201), 500, ">i2").tofile(tmp_path / "N38W099.hgt")
    (tmp_path / "devices.csv").write_text("fcc_id\nABC-P1\n")
    write_csv(tmp_path / "records.csv", [station_row(), *OTHER_KINDS])
    write_settings(tmp_path, terrain=[terrain], bbox=SMALL, rules="fcc-2024")
    released.run(tmp_path, "run", "--from", "records.csv", "--from", "devices.csv")
    token = released.run(tmp_path, "admin", "issue", "maker", "--role", "device")
    fault = "0.1 dropped" if released.commit == "182d35d" else "SRTM" if terrain.endswith(".hgt") else None

    with today.serving(tmp_path) as web:

        def ask():
            return web.post("/paws", json=radios.request(), headers=radios.bearer(token)).json()

        assert fault in ask()["error"]["message"] if fault else ask()["result"]
        assert web.get("/v1/channels?lat=38.5&lon=-98.5").json()["records"]["stations"] == 2
        if fault:
            today.run(tmp_path, "refresh")
            assert ask()["result"]


def test_stored_corrections_become_edits(released, today, tmp_path):
    if released.commit == "182d35d":
        assert "corrections" not in released.run(tmp_path, "--help")
        return

    def sync(program, **channels):
        usual = {"KADD": 30, "KPOWER": 10, "KHIGH": 20, "KGONE": 5, "KFOLLOW": 14}
        rows = [station_row(name, channel, rcagl_meters=100) for name, channel in (usual | channels).items()]
        program.run(tmp_path, "sync", "--from", write_csv(tmp_path / "records.csv", rows))

    def protected(folder=tmp_path):
        return {
            each["name"]: sorted(
                (record["channel"], record["erp_kw"], record["height_amsl_m"]) for record in each["records"]
            )
            for each in today.json(folder, "corrections", "list")
        }

    write_settings(tmp_path, terrain=["flat"], bbox=SMALL, rules="fcc-2024")
    sync(released)
    for words in (
        ("add", "KADD", "channel=33", "latitude=38.5", "longitude=-98.5", "erp_kw=2", "height_amsl_m=600"),
        ("change", "KPOWER", "erp_kw=5"),
        ("change", "KHIGH", "height_agl_m=185"),
        ("remove", "KGONE"),
        ("change", "KFOLLOW", "erp_kw=5"),
    ):
        released.run(tmp_path, "corrections", *words, *WHY)
    sync(released, KADD=25, KPOWER=12)
    for number in (1, 2):
        released.run(tmp_path, "corrections", "confirm", number, *WHY)
    released.run(tmp_path, "build")
    released.run(tmp_path, "admin", "export", "--out", "all.zip")
    assert {12, 25} <= set(released.json(tmp_path, "channels", 38.5, -98.5)["channels"])

    expected = {
        "KADD": [(25, 1, 600), (33, 2, 600)],
        "KPOWER": [
            (10, 5, 600),
            (12, 1, 600),
            (12, 5, 600),
        ],  # After a confirmation, the edit cannot be told.
        "KHIGH": [(20, 1, None)],
        "KGONE": [],
        "KFOLLOW": [(14, 5, 600)],
    }
    assert protected() == expected
    assert not {12, 25} & set(today.json(tmp_path, "channels", 38.5, -98.5)["channels"])
    status = today.json(tmp_path, "status")
    assert "earlier_release" in [each["cause"] for each in status["radios"]["objections"]]
    assert sum("since correction" in each for each in status["needs_attention"]) == 1

    write_settings(successor := tmp_path / "successor")
    today.run(successor, "admin", "import", tmp_path / "all.zip")
    assert protected(successor) == expected
    sync(today, KADD=25, KPOWER=12, KFOLLOW=17, KGONE=2)
    assert {(17, 1, 600), (17, 5, 600)} <= set(protected()["KFOLLOW"]) and protected()["KGONE"] == [
        (2, 1, 600)
    ]

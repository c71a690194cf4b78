import re
import shlex
import shutil
from pathlib import Path

import httpx
import matplotlib
import pytest
from matplotlib.image import imread

from benchmarks.grid_vs_exact import Comparison
from tests import town
from tests.commands import serving, tvws
from tests.files import station_row, write_csv
from tests.plain_xarray import without_tvws
from tvws import channels
from tvws.demo.sample import write_sample
from tvws.errors import InputError
from tvws.jobs.inputs import current_snapshot
from tvws.storage.home import Home

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def home(demo_run):
    return Home(demo_run[0] / "tvws-demo")


@pytest.fixture(scope="module")
def comparison(home):
    return Comparison(home)


def test_the_demo_prints_labelled_channels_and_draws_a_map(demo_run, home):
    folder, run = demo_run
    assert run.returncode == 0, run.stderr
    assert "Made-up sample data" in run.stdout and "36 dBm" in run.stdout
    assert imread(home.root / "map.png").std() > 0.1
    assert not (folder / "real").exists()


def test_what_it_says_to_try_next_works(demo_run):
    folder, run = demo_run
    suggested = [shlex.split(line)[3:] for line in run.stdout.partition("Try next:\n")[2].splitlines()]
    explained, asked = (tvws(*arguments, cwd=folder).stdout for arguments in suggested[:2])
    assert "DEMO-PARADE: wireless microphones, §15.712(f)" in explained and "Flat" not in explained
    assert '"made_up": true' in asked


def test_its_curl_gets_channels_by_paws(demo_run, home):
    [[_, address, _, header, _, body]] = (
        shlex.split(e) for e in demo_run[1].stdout.splitlines() if "/paws" in e
    )
    with serving(home) as client:
        reply = client.post(httpx.URL(address).path, content=body, headers=[header.split(": ")]).json()
    assert reply["result"]["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"]


def test_the_xarray_examples_in_the_docs_agree_with_the_lookup(home):
    page = (Path(__file__).parents[2] / "docs/grid.md").read_text()
    Path("tvws-demo").symlink_to(home.root)
    made = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), made)

    def lookup(time, device="fixed_30m"):
        return channels(44.8002, -68.7998, device=device, at=str(time)[:19], home=home.root)["channels"]

    times = made["grid"].time.values
    assert made["channels"] == lookup(times[0])
    assert list(made["closed"].values) == [time for time in times if 21 not in lookup(time)] != []
    count = made["count"].sel(lat=44.8002, lon=-68.7998, method="nearest")
    assert count == len(lookup(times[0], "portable_100mw")) and made["count"].isnull().any()
    assert made["about"]["made_up"] and made["count"].chunks and made["area"].chunks["lat"] == (1200,) * 6


def test_the_xarray_examples_give_the_same_at_the_web_address_without_tvws(home):
    page = (Path(__file__).parents[2] / "docs/grid.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    code += "result = [channels, len(closed), float(count.sum())]"
    Path("tvws-demo").symlink_to(home.root)
    with serving(Home(shutil.copytree(home.root, Path("served"), symlinks=True))) as web:
        address = web.get("/v1/grid").json()["zarr_url"]
        assert without_tvws(code.replace("tvws-demo/grid/current", address)) == without_tvws(code)


def test_the_examples_of_analysis_run_as_written(demo_run, home, tmp_path, monkeypatch, tvws_in):
    page, made = (Path(__file__).parents[2] / "docs/analysis.md").read_text(), {}
    (tmp_path / "tvws-demo").symlink_to(home.root)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), made)
    first = str(made["grid"].time.values[0])[:19]
    assert made["channels"].tolist() == channels(44.8002, -68.7998, at=first, home=home.root)["channels"]
    [commands] = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    for words in map(shlex.split, commands.splitlines()):
        assert tvws_in(*words[1:])[0] == 0
        assert Path(words[words.index("--out") + 1]).stat().st_size > 200


def test_the_sample_has_every_kind_of_record(comparison):
    assert {each.reason.kind for each in comparison.protections} >= {
        *("TV station", "Canadian TV station", "translator receive site", "MVPD receive site"),
        *("BAS link", "temporary BAS link", "land mobile base", "wireless microphones"),
    }


def test_it_has_todays_rules_and_is_never_unsafe(home):
    comparison = Comparison(home, unsafe_only=True)
    assert comparison.rules.name == "fcc-2024"
    assert [tally.unsafe for _, tally in comparison.run(1000)] == [[]] * 5


def test_under_the_rules_of_2011_it_is_never_unsafe_and_hardly_wasteful(home, tmp_path):
    again = Home(shutil.copytree(home.root, tmp_path / "again", symlinks=True))
    assert "rules fcc-2011" in tvws("demo", "--rules", "fcc-2011", "--home", again.root).stdout
    tallies = [tally for _, tally in Comparison(again).run(2000)]
    assert sum(each.points for each in tallies) == 2000
    assert [each.unsafe + each.wasteful for each in tallies] == [[]] * 5


def test_the_comparison_itself_can_fail(home):
    """Held to other records than it was built from, the grid errs in both ways."""
    comparison = Comparison(home)
    [points] = [
        [each.footprint.origin] for each in comparison.protections if each.reason.who == "DEMO-STADIUM"
    ]
    everything = comparison.protections
    comparison.protections = [each for each in everything if each.schedule is None]
    assert comparison.compare(points).wasteful == points
    comparison.protections = [type(each)(each.reason, each.footprint, each.limits) for each in everything]
    assert comparison.compare(points).unsafe == points


def test_the_sample_is_seeded(tmp_path):
    one, other = (write_sample(tmp_path / name, town.START).records / "lms.zip" for name in "ab")
    assert one.read_bytes() == other.read_bytes()


def test_the_sample_goes_through_the_readers_of_lms_and_uls(home):
    snapshot = current_snapshot(home)
    assert set(snapshot.manifest.sources) == {
        "lms",
        "uls_micro",
        "uls_private",
        "uls_broadcast",
        "csv_devices",
    }
    assert len(snapshot.table("patterns")) > 10 and len(snapshot.table("auxiliary_licences")) == 1


def test_made_up_and_real_data_never_mix(home, town_home, tmp_path):
    with pytest.raises(InputError, match="made-up sample"):
        town.sync(town_home, home.root / "sample" / "records")
    with pytest.raises(InputError, match="give real data another --home"):
        town.sync(home, write_csv(tmp_path / "real.csv", [station_row()]))
    with pytest.raises(InputError, match="give real data another --home"):
        town.sync(home)
    assert "is not a demo's folder" in tvws("demo", "--home", town_home.root).stderr
    assert not town_home.made_up

"""No small file can hold the machine. `benchmarks.user_files` measures the same files."""

import base64
import gzip
import json

import pytest

from tests import oversized, radios, town
from tvws.errors import InputError
from tvws.registering.files import entries_in_file
from tvws.user_files.polygons import read_polygons
from tvws.user_files.population import read_population
from tvws.user_files.sites import read_sites


def saved(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    return tmp_path / name


@pytest.mark.parametrize("name", oversized.READ)
def test_what_is_only_empty_is_read(tmp_path, name):
    assert [row.position for row in read_sites(saved(tmp_path, name, oversized.READ[name]())).rows] == [
        town.HALL
    ]


@pytest.mark.parametrize("name", oversized.REFUSED)
def test_what_unfolds_is_refused_by_the_reader_and_the_route(tmp_path, town_home, name):
    make, words = oversized.REFUSED[name]
    with pytest.raises(InputError, match=words):
        read_sites(saved(tmp_path, name, content := make()))
    body = {"content": base64.b64encode(content).decode(), "name": name}
    answer = radios.Site(town_home).web.post("/v1/plan", json=body)
    assert answer.status_code == 400 and name in answer.json()["error"]["message"]


def test_a_number_of_5000_digits_is_its_rows_error(site):
    digits = "3" * 5000
    assert "not in degrees" in site(f'{{"type": "Point", "coordinates": [-98, {digits}]}}').fault
    assert "not a number" in site(f"lat,lon,height\n38,-98,{digits}").fault


def test_the_other_readers_have_the_same_limits(tmp_path):
    rows = b"lat,lon,people\n" + b"1,2,3\n" * 10**6
    for name, content in (("a.gz", gzip.compress(rows)), ("a.zip", oversized.zipped({"a.csv": rows}))):
        with pytest.raises(InputError, match="unpacks to more than 1 MB"):
            read_population(saved(tmp_path, name, content))
    for read in (lambda path: entries_in_file(path, []), lambda path: read_polygons(path, None)):
        with pytest.raises(InputError, match="unpacks to more than"):
            read(saved(tmp_path, "a.zip", oversized.zipped({".a.kml": rows})))
    features = [{"type": "Feature", "properties": {f"f{n}": 1}, "geometry": None} for n in range(1001)]
    with pytest.raises(InputError, match="more than 1,000 fields"):
        text = json.dumps({"type": "FeatureCollection", "features": features})
        read_polygons(saved(tmp_path, "a.geojson", text.encode()), None)


def test_yamls_aliases_count_as_what_they_repeat(tmp_path):
    levels = "".join(f"  f{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12))
    with pytest.raises(InputError, match="characters"):
        entries_in_file(saved(tmp_path, "a.yaml", f"- kind: &a0 microphone\n{levels}".encode()), [])

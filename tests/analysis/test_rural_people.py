"""Rural people, by the Census Bureau's urban blocks, and lists of locations."""

import csv
import io

import pytest

import tvws
from tvws.errors import InputError
from tvws.user_files.urban_blocks import URBAN_PEOPLE, read_urban_blocks

NOON = "2014-07-10T12:00Z"
# The first block group is at the station, which takes 24 to 26. The others lack only 25.
CENTRES = """STATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE
20,009,020100,1,600,+38.500000,-098.500000
20,113,020100,1,300,+38.500000,-097.910000
20,113,020100,2,100,+38.510000,-097.910000
"""
URBAN = {"200090201001001": 350, "200090201001002": 50, "201130201002000": 100}
LOCATIONS = """"location_id","address_primary","city","state","zip","zip_suffix","unit_count","bsl_flag",\
"building_type_code","land_use_code","address_confidence_code","county_geoid","block_geoid","h3_9","latitude","longitude"
1,"1 MAIN ST, REAR","TOWN","KS","67525",,12,True,"R",1,1,"20009","200090201001001","8926",38.5,-98.5
2,"2 FARM RD","TOWN","KS","67525",,1,True,"R",1,1,"20009","200090201001003","8926",38.5,-98.5
3,"3 FARM RD","TOWN","KS","67525",,1,True,"R",1,1,"20113","201130201001000","8926",38.5,-97.91
"""


def blocks_text(blocks=URBAN, states=(20,)):
    """The rest of each state's urban people are in one block, of no block group."""
    rest = {
        f"{state:02}9999999999999": URBAN_PEOPLE[state]
        - sum(n for code, n in blocks.items() if int(code[:2]) == state)
        for state in states
    }
    header = "STATE|COUNTY|TRACT|BLOCK|GEOID|AREALAND|2020_HOU|2020_POP|2020_UACE|2020_UA_NAME\r\n"
    return header + "".join(
        f"{code[:2]}|{code[2:5]}|{code[5:11]}|{code[11:]}|{code}|1|1|{people}|00037|Ca\xf1on City, CO\r\n"
        for code, people in (blocks | rest).items()
    )


@pytest.fixture
def summary(built_town, tmp_path):
    def run(population=CENTRES, blocks=None, by="nation"):
        (tmp_path / "points.csv").write_text(population)
        (tmp_path / "blocks.txt").write_bytes((blocks or blocks_text()).encode("latin-1"))
        files = {"population": "points.csv", "urban_blocks": "blocks.txt"}
        return tvws.summary(by, channels="26-28", at=NOON, home=built_town.root, **files)

    return run


def test_a_block_group_that_is_partly_urban_is_partly_rural(summary):
    [row] = summary().itertuples()
    assert (row.people, row.rural_people, row.rural_people_with_block_of_3) == (1000, 500, 300)
    assert (row.share_of_rural_people_with_block_of_3, row.mean_channels_by_rural_person) == (0.6, 2.6)
    assert "urban blocks" in row.credit
    counties = summary(by="county").set_index("name").rural_people
    assert (counties["Barton"], counties["McPherson"]) == (200, 300)


def test_broadband_locations_count_one_each_and_are_rural_by_their_block(summary):
    with pytest.warns(UserWarning, match="each row counts as one"):
        [row] = summary(LOCATIONS).itertuples()
    assert (row.people, row.rural_people, row.rural_people_with_block_of_3) == (3, 2, 1)
    assert row.people_note == "each row of points.csv counts as one" and "centres" not in row.credit


def test_a_state_that_the_blocks_lack_is_not_taken_for_rural(summary):
    table = summary(blocks=blocks_text({}, states=(8,)))
    assert table.people[0] == 1000 and table.filter(like="rural").isna().all(axis=None)
    assert table.people_note[0] == "the urban blocks lack a state here"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (blocks_text(states=()), "has 500 people in state 20, where the Census Bureau counts 2,124,059"),
        (blocks_text() + blocks_text().splitlines()[1], "lists the block 200090201001001 twice"),
        (blocks_text()[:-40], "Row #5: Expected 10 columns"),
        (blocks_text().replace("200090201001001", "2.0009E+14"), "Row #2.*2.0009E"),
        (blocks_text({"200090201001001": 601}), "block group 200090201001 has more people in blocks.txt"),
        ("<html>Access denied</html>", "no header with GEOID"),
        ("GEOID,2020_POP\n20009,5\n", "15 digits"),
    ],
    ids=range(7),
)
def test_faulty_blocks_are_refused(summary, text, fault):
    with pytest.raises(InputError, match=fault):
        summary(blocks=text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_blocks_are_read_as_they_were_saved(tmp_path, encoding):
    text = "Kansas\n" + blocks_text().lower().replace("|", ";") + ";" * 9 + "\r\n  \r\n"
    (tmp_path / "blocks.csv").write_text(text, encoding)
    assert read_urban_blocks(tmp_path / "blocks.csv").people.tolist()[:3] == [350, 50, 100]


def test_the_blocks_are_downloaded_only_when_asked_for_and_then_kept(town_home, tvws_in, server, monkeypatch):
    def rural_people(*flags):
        code, out, err = tvws_in("export", "summary", "--home", town_home.root, *flags)
        return next(csv.DictReader(io.StringIO(out))).get("rural_people") if code == 0 else err

    monkeypatch.setenv("TVWS_POPULATION_URL", f"{server.url}/centres.txt")
    monkeypatch.setenv("TVWS_URBAN_BLOCKS_URL", f"{server.url}/blocks.txt")
    server.files |= {"/centres.txt": CENTRES.encode(), "/blocks.txt": blocks_text().encode("latin-1")}
    assert rural_people() is None and len(server.log) == 1
    assert "lacks the urban blocks of some states" in rural_people("--urban-blocks", "census")
    server.files["/blocks.txt"] = blocks_text(states=URBAN_PEOPLE).encode("latin-1")
    assert rural_people("--urban-blocks", "census") == "500"
    asked = len(server.log)
    assert (
        rural_people() == "500"
        and rural_people("--urban-blocks", "none") is None
        and len(server.log) == asked
    )
    assert "needs a population" in rural_people("--urban-blocks", "census", "--population", "none")

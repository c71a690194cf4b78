"""Every placemark and feature of a map file is a site, an error in its row, or noted as passed over."""

import json

import pytest

POINT = "<Point><coordinates>-103.5,39.25</coordinates></Point>"


def kml(*marks):
    placemarks = "".join(f"<Placemark><name>A</name>{mark}</Placemark>" for mark in marks)
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:own="urn:own"><Folder>{placemarks}</Folder></kml>'
    )


def described(text):
    return kml(f"<description><![CDATA[{text}]]></description>{POINT}")


@pytest.mark.parametrize(
    ("text", "height_m", "eirp_dbm"),
    [
        (described("<table><tr><td>Antenna height (ft)</td>\n<td>300</td></tr></table>"), 91.44, None),
        (described("<b>Height:</b> 91 m<br>EIRP = 42 dBm<br>Phone: 5550100"), 91, 42),
        (described("Owner: Smith, AGL: 300 ft; Tx power: 23; Gain: 13 dBi"), 91.44, 36),
        (described("Ring first: 555 0100"), None, None),
        (kml(f"<description><p>Height: 91</p></description>{POINT}"), 91, None),
        (kml(f"<ExtendedData><own:height>91</own:height></ExtendedData>{POINT}"), 91, None),
        (
            kml(f'<Data name="f1"><displayName>Height (m)</displayName><value>91</value></Data>{POINT}'),
            91,
            None,
        ),
        (
            kml(
                '<Data name="Height"><value>91</value></Data><Data name="Height"><value>8</value></Data>'
                + POINT
            ),
            91,
            None,
        ),
    ],
)
def test_a_figure_is_read_wherever_the_pin_labels_it(site, text, height_m, eirp_dbm):
    found = site(text)
    assert (found.fault, found.height_m, found.eirp_dbm) == (None, height_m, eirp_dbm)


@pytest.mark.parametrize(
    "text",
    [
        "A 300-foot tower",
        "The antenna is 91m up",
        "Altitude: 91",
        "<table><tr><th>Height</th><th>Owner</th></tr><tr><td>91</td><td>Smith</td></tr></table>",
    ],
)
def test_a_height_in_prose_is_asked_about(site, text):
    assert "?" in site(described(text)).fault


def test_the_greater_of_a_field_and_the_pins_own_height_counts(site):
    point = POINT.replace(
        "39.25</coordinates>", "39.25,91</coordinates><altitudeMode>relativeToGround</altitudeMode>"
    )
    assert site(kml(f'<Data name="Height"><value>8</value></Data>{point}')).height_m == 91


def test_a_site_with_no_point_keeps_its_row_and_a_line_is_noted(sites):
    area = '<Data name="Height"><value>9</value></Data><Polygon/>'
    text = kml(POINT, "<address>1 Main St</address>", "<LineString/>", area, "<Model/>")
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
    found = sites(text.replace("</Folder>", f"{link}</Folder>"))
    assert [(row.fault or "")[:15] for row in found.rows] == ["", *["it has no point"] * 3, "it links to ano"]
    assert "passed over 1 line or area" in found.notes[0]


def test_geojson_keeps_nested_fields_long_keys_and_features_with_no_point(sites):
    point = {"type": "Point", "coordinates": [-103.5, 39.25, 1700]}
    properties = {"antenna": {"height_m": 91}, "key": 12345678901234567890}
    found = sites(json.dumps([{"geometry": point, "properties": properties}, {"geometry": None}]))
    assert (found.rows[0].height_m, found.rows[0].cells[1]) == (91, "12345678901234567890")
    assert "no point" in found.rows[1].fault and "third coordinates are ignored" in found.notes[0]

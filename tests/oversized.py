"""Small files that unfold into huge tables, for the tests and for `benchmarks.user_files`."""

import io
import json
import zipfile

HEADER = '<row><c t="str"><v>lat</v></c><c t="str"><v>lon</v></c><c t="str"><v>note</v></c></row>'
SITE = "<c><v>38.5</v></c><c><v>-98.5</v></c>"
POINT = "<Point><coordinates>-98.5,38.5</coordinates></Point>"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


def workbook(more_rows="", *, sheets=1, part="sheet.xml", strings="", styles="", after=""):
    """With one site, and then `more_rows`."""
    links = {"r": ("worksheet", part), "s": ("sharedStrings", "strings.xml"), "t": ("styles", "styles.xml")}
    listed = "".join(
        f'<Relationship Id="{n}" Type="x/{kind}" Target="{to}"/>' for n, (kind, to) in links.items()
    )
    tabs = "".join(f'<sheet name="s{number}" r:id="r"/>' for number in range(sheets))
    rows = f"{HEADER}<row>{SITE}</row>{more_rows}"
    return zipped(
        {
            "xl/workbook.xml": f'<workbook xmlns:r="urn:r"><sheets>{tabs}</sheets></workbook>',
            "xl/_rels/workbook.xml.rels": f"<Relationships>{listed}</Relationships>",
            f"xl/{part}": f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>",
            "xl/strings.xml": f"<sst>{strings}</sst>",
            "xl/styles.xml": f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>",
        }
    )


def kmz(content):
    return zipped({"doc.kml": f"<kml>{content}</kml>"})


def with_a_false_size(archive):
    """Its one member declares 100 bytes."""
    at = archive.rindex(b"PK\1\2") + 24
    return archive[:at] + (100).to_bytes(4, "little") + archive[at + 4 :]


# Each is read as its one site.
READ = {
    "far-row.xlsx": lambda: workbook('<row r="2000000000"/>'),
    "formatted-rows.xlsx": lambda: workbook('<row><c r="XFD9" s="1"/></row>' * 20_000),
    "one-long-row.xlsx": lambda: workbook(f"<row>{'<c/>' * 250_000}</row>"),
    "many-styles.xlsx": lambda: workbook(styles="<xf/>" * 200_000),
    "merged-whole.xlsx": lambda: workbook(after='<mergeCell ref="C2:XFD1048576"/>' * 20_000),
    "formatted-rows.csv": lambda: f"lat,lon{',' * 16_382}\n38.5,-98.5{',' * 16_382}\n".encode(),
    "long-description.kmz": lambda: kmz(
        f"<Placemark><description>{'1 &lt;' * 80_000}</description>{POINT}</Placemark>"
    ),
}
# Each is refused, with these words.
REFUSED = {
    "hidden-sheet.xlsx": (lambda: workbook("<row/>" * 5_000_000, part=".sheet.xml"), "unpacks to more than"),
    "many-sheets.xlsx": (lambda: workbook(sheets=20_000), "more than 100 sheets"),
    "one-part-many-sheets.xlsx": (lambda: workbook("<row/>" * 150_000, sheets=100), "unfolds to more than"),
    "one-string-many-cells.xlsx": (
        lambda: workbook(
            f'<row>{SITE}<c t="s"><v>0</v></c></row>' * 90, strings=f"<si><t>{'x' * 500_000}</t></si>"
        ),
        "characters",
    ),
    "a-field-a-pin.kmz": (
        lambda: kmz("".join(f'<Placemark><Data name="f{n}"/>{POINT}</Placemark>' for n in range(16_000))),
        "more than",
    ),
    "many-points-many-fields.geojson": (
        lambda: json.dumps(
            {
                "properties": {f"f{number}": "x" * 100 for number in range(900)},
                "geometry": {"type": "MultiPoint", "coordinates": [[-98.5, 38.5]] * 20_000},
            }
        ).encode(),
        "characters",
    ),
    "many-columns.csv": (
        lambda: ("lat,lon" + "".join(f",c{n}" for n in range(9000))).encode(),
        "1,000 columns",
    ),
    "many-rows.zip": (lambda: zipped({"a.csv": "lat,lon\n" + "1,2\n" * 10**7}), "unpacks to more than"),
    "bzip2.zip": (lambda: zipped({"a.csv": "lat,lon\n"}, zipfile.ZIP_BZIP2), "Deflate"),
    "false-size.zip": (
        lambda: with_a_false_size(zipped({"a.csv": "lat,lon\n" + "1,2\n" * 10**7})),
        "damaged",
    ),
    "deep.geojson": (lambda: b"[" * 100_000, "not GeoJSON"),
}

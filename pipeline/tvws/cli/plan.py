"""`tvws plan`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.errors import TvwsError
from tvws.planning.models import (
    USUAL_EIRP_DBM,
    USUAL_HEIGHT_M,
    Grade,
    LimitingSite,
    NetworkPlan,
    PlannedChannel,
    PlannedSite,
)
from tvws.progress import abridged
from tvws.records.summary import records_line
from tvws.rules import rule_set
from tvws.rules.channels import as_ranges
from tvws.terminal import announce, progress_display, say
from tvws.times import iso, span_in_words, time_or_now
from tvws.user_files.endings import ending_of


def plan(
    sites: Annotated[
        Path, Argument(metavar="SITES", help="CSV, XLSX, KML, KMZ or GeoJSON; perhaps with height and EIRP.")
    ],
    out: Annotated[Path | None, Option(metavar="FILE", help="A .csv, .xlsx, .geojson or .kml.")] = None,
    height: Annotated[float, Option(metavar="M", help="For sites that give none.")] = USUAL_HEIGHT_M,
    eirp: Annotated[float, Option(metavar="DBM", help="For sites that give none.")] = USUAL_EIRP_DBM,
    channels: Annotated[
        str | None, Option(metavar="LIST", help="Those that your radios tune, such as 14-35. [default: all]")
    ] = None,
    column: opt.ColumnMeanings = None,
    coordinated: opt.Coordinated = False,
    at: opt.At = None,
    terrain: opt.Terrain = None,
    rules: opt.Rules = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Find the channels that all the sites of a network share, best first.

    It also gives each site's channels and powers, blocks for bonding, the site that costs the most
    channels, and the bookings of the next 48 hours.

    Example: tvws plan sites.kml --channels 14-35 --out plan.xlsx
    """
    from tvws.jobs.answers import plan as job
    from tvws.jobs.answers.loaded_records import LoadedRecords
    from tvws.planning.antennas import FixedAntenna
    from tvws.user_files.headings import read_meanings

    time, usual = time_or_now(at), FixedAntenna(height, eirp, coordinated)
    given = job.sites_to_plan(sites, read_meanings(column or []))
    if out:
        ending_of(out, job.PLAN_ENDINGS)
        opt.refuse_to_overwrite(sites, out)
    settings = opt.settings_for_exact_answers(home, rules, terrain, time)
    wanted = job.channels_to_plan(rule_set(settings.rules).name, channels)
    with progress_display() as progress:
        result = job.plan_network(
            LoadedRecords(settings, progress, announce), given, usual, wanted, time, progress
        )
    say(*(views.as_json(result.plan) if json else _lines(result.plan)))
    if out:
        job.write_plan(out, result)
        say(f"Wrote the plan to {out}", aside=json)
    if failed := sum(bool(each.error) for each in result.plan.sites):
        say(*abridged(list(dict.fromkeys(given.questions.values()))), aside=True)
        raise TvwsError(
            f"{failed} of {len(given.rows)} sites have no answer, so no channel is known to suit all"
        )


def _lines(found: NetworkPlan) -> Iterator[str]:
    count, shared = len(found.sites), ", ".join(map(str, found.common)) or "none"
    yield f"{count} site{'s' * (count != 1)}, {iso(found.at)}, rules {found.rules}"
    yield from (*found.reading, "")
    yield f"Common channels, best first: {shared}"
    if found.common:
        yield from ("", "  Channel  MHz      Max EIRP  TV noise  Noisiest at")
    for each in found.common_channels:
        figures = f"{f'{each.low_mhz}-{each.high_mhz}':9}{f'{each.max_eirp_dbm} dBm':10}{each.grade:10}"
        where = (
            each.noisiest_site * (each.grade is not Grade.CLEAN) + " (booked at times)" * each.has_closures
        )
        yield f"  {each.channel:7}  {figures}{where.strip()}".rstrip()
    if found.blocks:
        yield from ("", "Blocks for bonding")
    for block in found.blocks:
        width = f"{block.high_mhz - block.low_mhz} MHz"
        yield f"  {as_ranges(block.channels):9}{width:9}{f'{block.max_eirp_dbm} dBm':10}{block.grade}"
    if found.limiting_site:
        yield from ("", *_limiting(found.limiting_site))
    yield from ("", "Sites")
    for site in found.sites:
        yield from _site(site)
    warnings = (warning for warning in found.warnings if warning not in found.reading)
    yield from ("", records_line(found.records), *warnings, *found.credits)


def _limiting(site: LimitingSite) -> Iterator[str]:
    if site.costs:
        yield f"{site.name} costs the most: without it the others would also share {as_ranges(site.costs)}."
    else:
        yield f"No one site costs a common channel. {site.name} has fewest: it lacks {as_ranges(site.lacks)}."
    for each in site.remedies:
        shared = f"; all sites would share {as_ranges(each.wins_common)}" * bool(each.wins_common)
        change = f"{each.height_m:g} m and {each.eirp_dbm:g} dBm"
        yield f"  At {change} it wins back {as_ranges(each.wins)}{shared}."
    if not site.remedies:
        yield "  Neither a lower antenna nor less power wins any back."


def _site(site: PlannedSite) -> Iterator[str]:
    if site.error:
        yield f"  {site.name}: no answer. {site.error}"
        return
    yield f"  {site.name}: {site.lat}, {site.lon}, {site.height_m:g} m high, {site.eirp_dbm:g} dBm"
    yield from (
        _by_power(site.channels, "up to")
        if site.channels
        else [f"    no channels: {site.note or 'all are protected'}"]
    )
    yield from _by_power(site.at_lower_power, "only at")
    for each in site.closures:
        when = span_in_words(each.start, each.end, site.time_zone, continues=each.continues)
        yield f"    closed {when}: {as_ranges(each.channels)}, for {', '.join(each.who)}"
    if site.stations_to_notify is not None:
        yield f"    {views.notice_needed(site.stations_to_notify)}"


def _by_power(channels: Sequence[PlannedChannel], words: str) -> Iterator[str]:
    for dbm in sorted({each.max_eirp_dbm for each in channels}, reverse=True):
        graded = {
            grade: [e.channel for e in channels if (e.max_eirp_dbm, e.grade) == (dbm, grade)]
            for grade in Grade
        }
        yield f"    {words} {dbm} dBm: " + "; ".join(
            f"{as_ranges(own)} {grade}" for grade, own in graded.items() if own
        )

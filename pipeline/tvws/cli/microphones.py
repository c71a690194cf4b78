"""`tvws microphones`."""

import os
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.errors import InputError, TvwsError
from tvws.planning.exclusion_files import ENDINGS, UNTRIED, exclusion_file
from tvws.planning.microphone_user import BUILDING_LOSS_DB, MicrophoneUser
from tvws.planning.models import MicrophoneAnswer, MicrophoneChannel, MicrophoneStatus, Tour
from tvws.records.summary import records_line
from tvws.rules.channels import Band, as_ranges, band_of
from tvws.storage import durable
from tvws.terminal import announce, progress_display, say
from tvws.times import time_or_now
from tvws.user_files.endings import ending_of

_HEADINGS = {
    MicrophoneStatus.NO_BOOKING_NEEDED: "No booking needed: white space devices cannot use these here",
    MicrophoneStatus.WORTH_BOOKING: "Worth booking: white space devices may use these unless you book them",
    MicrophoneStatus.BOOKED: "Already booked near here: coordinate before you use them",
}
_HEADINGS_IF_UNLICENSED = dict.fromkeys(_HEADINGS, "Usable channels") | {
    MicrophoneStatus.BOOKED: "In use near here by licensees, to whom you must give way"
}
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".kml", ".kmz", ".geojson", ".json")
_BEST_NAMED = 10


def microphones(
    context: Context,
    place: Annotated[
        str,
        Argument(
            metavar="PLACE|FILE",
            help='LAT LON, a town such as "Limon, CO", a ZIP code or a link to a map; or a file of venues.',
        ),
    ],
    lon: opt.Lon = "",
    licensed: Annotated[bool, Option("--licensed", help="You hold a Part 74 licence.")] = False,
    tunes: Annotated[
        str | None, Option(metavar="MHZ-MHZ,...", help="What your equipment tunes, such as 470-608,614-663.")
    ] = None,
    count: Annotated[int | None, Option(metavar="N", help="Say whether so many microphones fit.")] = None,
    indoors: Annotated[
        bool, Option("--indoors", help=f"Take a building's median {BUILDING_LOSS_DB} dB off the TV levels.")
    ] = False,
    dates: Annotated[
        str | None,
        Option(metavar="DAYS", help="Whose bookings to show, such as 'March 5-7'. [default: 48 hours]"),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Exclusions: .fxl for Shure's Wireless Workbench, .csv for Sennheiser's WSM. For a file of "
            "venues, a sheet such as tour.xlsx, and the folder tour with both kinds for each venue.",
        ),
    ] = None,
    exclude_booked: Annotated[
        bool, Option("--exclude-booked", help="In those files, also exclude what is booked nearby.")
    ] = False,
    column: opt.ColumnMeanings = None,
    at: opt.At = None,
    terrain: opt.Terrain = None,
    rules: opt.Rules = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """List the frequencies that wireless microphones may use at a place or on a tour, best first.

    Example: tvws microphones "Denver, CO" --tunes 470-608 --count 24 --out denver.fxl
    """
    from tvws.jobs.answers import microphones as job
    from tvws.jobs.answers.loaded_records import LoadedRecords
    from tvws.user_files.headings import read_meanings

    time = time_or_now(at)
    user = MicrophoneUser.of(licensed, tunes, indoors, count)
    if not lon and _is_a_file(place):
        if dates:
            raise InputError("--dates is for one place; give a file of venues a column of dates")
        given = job.read_venues(Path(place), read_meanings(column or []))
        for written in (out, out / "venues.csv") if out else ():
            opt.refuse_to_overwrite(Path(place), written)
        if out and out.suffix.lower() == ".fxl":
            raise InputError("for a file of venues, --out is a sheet such as tour.xlsx, or a folder")
        settings = opt.settings_for_exact_answers(home, rules, terrain, time)
        with progress_display() as progress:
            tour = job.plan_tour(LoadedRecords(settings, progress, announce), given, user, time, progress)
        say(*(views.as_json(tour) if json else _tour_lines(tour)))
        if out:
            table, folder = job.write_tour(out, tour, given, with_booked=exclude_booked)
            say(f"Wrote the sheet to {table}, and each venue's exclusions to {folder}.", UNTRIED, aside=json)
        if tour.unanswered:
            say(*dict.fromkeys(given.questions.values()), aside=True)
            raise TvwsError(f"{len(tour.unanswered)} of {len(given.rows)} venues have no answer")
        return
    position = opt.position(place, lon, *context.args)
    days = job.days_asked_for(dates, position, time)
    ending = ending_of(out, ENDINGS) if out else ""
    settings = opt.settings_for_exact_answers(home, rules, terrain, time)
    with progress_display() as progress:
        answer = job.microphone_channels(
            LoadedRecords(settings, progress, announce), position, user, time, days
        )
    say(*(views.as_json(answer) if json else _lines(answer)))
    if out:
        with durable.atomic_output(out) as pending:
            pending.write_bytes(exclusion_file(answer, ending, with_booked=exclude_booked))
        say(f"Wrote the exclusions to {out}. {UNTRIED}", aside=json)


def _is_a_file(place: str) -> bool:
    is_there = os.path.isfile(place)  # noqa: PTH113 - pathlib raises for a link too long to be a name
    return is_there or ("://" not in place and place.lower().endswith(_FILE_ENDINGS))


def _lines(answer: MicrophoneAnswer) -> Iterator[str]:
    by_number = {entry.channel: entry for entry in answer.spectrum}
    uhf = [channel for channel in answer.channels if band_of(channel) is Band.UHF]
    vhf = [channel for channel in answer.channels if channel not in uhf]
    yield f"{_whose(answer)} at {answer.lat}, {answer.lon}, rules {answer.rules}"
    for band, channels in (("UHF", uhf), ("VHF", vhf)):
        yield f"{band}, best first: {', '.join(map(str, channels)) or 'none'}"
    if answer.reserved:
        yield f"Reserved for microphones: {' and '.join(map(str, answer.reserved))}"
    yield from _bands(answer)
    if answer.fit:
        yield answer.fit.words
    headings = _HEADINGS if answer.licensed else _HEADINGS_IF_UNLICENSED
    for heading in dict.fromkeys(headings.values()):
        if listed := [by_number[n] for n in (*uhf, *vhf) if headings[by_number[n].status] == heading]:
            yield from ("", heading, f"  Channel  MHz      TV noise{' indoors' * answer.indoors}")
            yield from (line for entry in listed for line in _channel(entry))
    taken = [entry.channel for entry in answer.spectrum if entry.status is MicrophoneStatus.TAKEN]
    yield from ("", f"Taken by TV, land mobile or another service: {as_ranges(taken)}")
    yield from _last_lines([answer])


def _whose(answer: MicrophoneAnswer) -> str:
    return "Licensed microphones" if answer.licensed else "Unlicensed microphones"


def _bands(answer: MicrophoneAnswer) -> Iterator[str]:
    from tvws.planning.tours import as_spans

    for (max_mw, measured), bands in groupby(answer.bands, lambda band: (band.max_mw, band.measured)):
        yield f"At up to {max_mw} mW {measured}: {as_spans(list(bands))} MHz"
    if not answer.bands:
        yield "Nothing that you can tune may be used here."


def _channel(entry: MicrophoneChannel) -> Iterator[str]:
    notes = "; ".join(filter(None, ["reserved" * entry.reserved, entry.caution]))
    mhz, level = f"{entry.low_mhz}-{entry.high_mhz}", f"{entry.tv_signal_dbm:4.0f} dBm"
    yield f"  {entry.channel:7}  {mhz:9}{level}  {entry.grade:7}{notes}".rstrip()
    yield from (f"{'':11}{booking.who}: {booking.when}" for booking in entry.bookings)


def _tour_lines(tour: Tour) -> Iterator[str]:
    count = len(tour.venues) + len(tour.unanswered)
    if tour.venues:
        yield f"{_whose(tour.venues[0])} at {count} venue{'s' * (count != 1)}, rules {tour.venues[0].rules}"
    yield from (
        *tour.reading,
        "",
        "The channels that serve the most venues",
        "  Channel  MHz      Venues  Worst TV noise",
    )
    for best in tour.channels[:_BEST_NAMED]:
        mhz = f"{best.low_mhz}-{best.high_mhz}"
        yield f"  {best.channel:7}  {mhz:9}{best.venues:6}  {best.tv_signal_dbm:4.0f} dBm"
    for venue in tour.venues:
        yield from ("", ", ".join(filter(None, [venue.name, venue.dates])))
        yield from (f"  {line}" for line in _bands(venue))
        for entry in venue.spectrum:
            yield from (f"  {entry.channel} is booked by {b.who}: {b.when}" for b in entry.bookings[:1])
        if fit := venue.fit:
            yield f"  {fit.count} microphones: {fit.verdict}; room for about {fit.fewest} to {fit.most}"
    for failed in tour.unanswered:
        yield from ("", f"{failed.name}: no answer. {failed.error}")
    yield from _last_lines(tour.venues)


def _last_lines(answers: Sequence[MicrophoneAnswer]) -> Iterator[str]:
    lines = (
        line
        for answer in answers
        for line in (
            answer.indoor_exception,
            answer.reading,
            records_line(answer.records),
            *answer.warnings,
            *answer.credits,
        )
    )
    yield from ("", *dict.fromkeys(filter(None, lines)))

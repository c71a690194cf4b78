"""`tvws microphones`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.planning.exclusion_files import ENDINGS, UNTRIED, exclusion_file
from tvws.planning.models import MicrophoneAnswer, MicrophoneChannel, MicrophoneStatus
from tvws.records.summary import records_line
from tvws.rules.channels import Band, as_ranges, band_of
from tvws.storage import durable
from tvws.terminal import announce, progress_display, say
from tvws.times import time_or_now
from tvws.user_files.endings import ending_of

_HEADINGS = {
    MicrophoneStatus.NO_BOOKING_NEEDED: "No booking needed: white space devices cannot use these here",
    MicrophoneStatus.WORTH_BOOKING: "Worth booking: white space devices may use these unless you book them",
    MicrophoneStatus.BOOKED: "Already booked near here in the next 48 hours: coordinate before you use them",
}


def microphones(
    context: Context,
    place: opt.Place,
    lon: opt.Lon = "",
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Exclusions: .fxl for Shure's Wireless Workbench, .csv for Sennheiser's WSM."
        ),
    ] = None,
    exclude_booked: Annotated[
        bool, Option("--exclude-booked", help="In that file, also exclude what is booked near here.")
    ] = False,
    at: opt.At = None,
    terrain: opt.Terrain = None,
    rules: opt.Rules = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """List the TV channels that wireless microphones may use at a place, best first.

    Example: tvws microphones "Denver, CO" --out denver.fxl
    """
    from tvws.jobs.answers.loaded_records import LoadedRecords
    from tvws.jobs.answers.microphones import microphone_channels

    position, time = opt.position(place, lon, *context.args), time_or_now(at)
    ending = ending_of(out, ENDINGS) if out else ""
    with progress_display() as progress:
        records = LoadedRecords(
            opt.settings_for_exact_answers(home, rules, terrain, time), progress, announce
        )
        found = microphone_channels(records, position, time)
    say(*(views.as_json(found) if json else _lines(found)))
    if out:
        with durable.atomic_output(out) as pending:
            pending.write_bytes(exclusion_file(found, ending, with_booked=exclude_booked))
        say(f"Wrote the exclusions to {out}. {UNTRIED}", aside=json)


def _lines(found: MicrophoneAnswer) -> Iterator[str]:
    by_number = {each.channel: each for each in found.spectrum}
    uhf = [each for each in found.channels if band_of(each) is Band.UHF]
    vhf = [each for each in found.channels if each not in uhf]
    yield f"Microphones at {found.lat}, {found.lon}, rules {found.rules}"
    for band, own in (("UHF", uhf), ("VHF", vhf)):
        yield f"{band}, best first: {', '.join(map(str, own)) or 'none'}"
    if found.reserved:
        yield f"Reserved for microphones: {' and '.join(map(str, found.reserved))}"
    for status, heading in _HEADINGS.items():
        if channels := [by_number[each] for each in (*uhf, *vhf) if by_number[each].status is status]:
            yield from ("", heading, "  Channel  MHz      TV noise")
            yield from (line for each in channels for line in _channel(each))
    taken = [each.channel for each in found.spectrum if each.status is MicrophoneStatus.TAKEN]
    yield from ("", f"Taken by TV, land mobile or another service: {as_ranges(taken)}")
    yield from ("", found.reading, records_line(found.records), *found.warnings, *found.credits)


def _channel(each: MicrophoneChannel) -> Iterator[str]:
    notes = "; ".join(filter(None, ["reserved" * each.reserved, each.caution]))
    yield f"  {each.channel:7}  {f'{each.low_mhz}-{each.high_mhz}':9}{each.grade:10}{notes}".rstrip()
    yield from (f"{'':11}{booking.who}: {booking.when}" for booking in each.bookings)

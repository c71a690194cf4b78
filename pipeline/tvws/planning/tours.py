"""A tour of venues: its dates, the channels that serve most of it, and its sheet."""

import re
from collections import defaultdict
from collections.abc import Sequence

from tvws.planning.models import (
    MicrophoneChannel,
    MicrophoneStatus,
    Tour,
    TourChannel,
    UsableBand,
    VenueAnswer,
)
from tvws.records.summary import records_line
from tvws.rules.channels import Band, band_of
from tvws.schedules.phrases import mentions_a_day
from tvws.spreadsheets import beside
from tvws.user_files.sites import SiteFile

_DATE_HEADING = re.compile(
    r".*\bdates?\b.*|(?:first|last|show) day|(?:show )?(?:start|end)s?|from|to|until|when|load (?:in|out)"
)
_UNAVAILABLE = MicrophoneStatus.TAKEN, MicrophoneStatus.BOOKED
_OUR_COLUMNS = "venue", "lat", "lon", "dates"
_LAST_COLUMNS = "usable_mhz", "fit", "error", "records"


def date_columns(given: SiteFile) -> list[int]:
    """Those whose headings say so, and any others that hold a date."""

    def in_words(heading: str) -> str:
        return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", heading)).lower()

    def holds_a_date(column: int) -> bool:
        return any(mentions_a_day(row.cells[column][:200]) for row in given.rows)

    return [
        column
        for column in given.own_columns
        if _DATE_HEADING.fullmatch(in_words(given.headings[column])) or holds_a_date(column)
    ]


def best_channels(venues: Sequence[VenueAnswer]) -> list[TourChannel]:
    """Those that serve the most venues come first; then UHF, and then the quietest at its noisiest venue."""
    by_channel: dict[int, list[MicrophoneChannel]] = defaultdict(list)
    for entry in (entry for venue in venues for entry in venue.spectrum if entry.status not in _UNAVAILABLE):
        by_channel[entry.channel].append(entry)
    channels = (
        TourChannel(
            **entries[0].model_dump(include={"channel", "low_mhz", "high_mhz"}),
            venues=len(entries),
            tv_signal_dbm=max(entry.tv_signal_dbm for entry in entries),
        )
        for entries in by_channel.values()
    )
    return sorted(
        channels, key=lambda best: (-best.venues, band_of(best.channel) is not Band.UHF, best.tv_signal_dbm)
    )


def sheet(tour: Tour, given: SiteFile) -> tuple[list[str], list[list[object]]]:
    """Returns columns and rows. A channel's cell has its predicted level in dBm, or why it cannot be used."""
    spectrum = tour.venues[0].spectrum if tour.venues else []
    channels = [f"{entry.channel} ({entry.low_mhz}-{entry.high_mhz} MHz)" for entry in spectrum]
    rows: dict[int, list[object]] = {}
    for venue in tour.venues:
        cells = [
            entry.status.value if entry.status in _UNAVAILABLE else entry.tv_signal_dbm
            for entry in venue.spectrum
        ]
        fit = venue.fit and f"{venue.fit.verdict}: {venue.fit.fewest} to {venue.fit.most}"
        last = as_spans(venue.bands), fit, None, records_line(venue.records)
        rows[venue.row] = [venue.name, venue.lat, venue.lon, venue.dates, *cells, *last]
    for failed in tour.unanswered:
        rows[failed.row] = [failed.name, *[None] * (len(channels) + 5), failed.error, None]
    ours = [*_OUR_COLUMNS, *channels, *_LAST_COLUMNS]
    # The column of names is there already.
    kept = [n for n in given.own_columns if any(row.cells[n] not in ("", row.name) for row in given.rows)]
    return [*ours, *beside(ours, [given.headings[column] for column in kept])], [
        [*rows[number], *(row.cells[column] for column in kept)] for number, row in enumerate(given.rows, 1)
    ]


def as_spans(bands: Sequence[UsableBand]) -> str:
    return " ".join(f"{band.low_mhz:g}-{band.high_mhz:g}" for band in bands)


def file_stem(row: int, name: str) -> str:
    """The row keeps namesakes apart, and the tour in order."""
    return f"{row:02}-{'-'.join(re.findall(r'[a-z0-9]+', name.lower()))[:60]}".rstrip("-")

"""From one date's LMS tables to stations, patterns and receive sites."""

from collections.abc import Iterable, Mapping, Sequence

from tvws.progress import Progress, no_progress
from tvws.records.facilities import Unprotected
from tvws.report import Note, Outcome
from tvws.sources import stations
from tvws.sources.batch import Source, SourceBatch, facility, facility_holders
from tvws.sources.lms.dump import FACILITY, FILING, FILING_FACILITY, LOCATION, SHARING, Dump
from tvws.sources.lms.engineering import LmsTransmitter, transmitters
from tvws.sources.lms.facilities import is_cancelled, is_licensed_tv
from tvws.sources.lms.filings import Filings, code, read_facilities, read_filings
from tvws.sources.lms.selection import FilingSelection
from tvws.sources.lms.translators import receive_sites
from tvws.sources.rows import Row
from tvws.storage.input_files import InputFile

# For each table in which a broken record can hide a transmitter: the column that says whose it is.
_OWNER_COLUMNS = {
    FACILITY: "",
    FILING: "filing_version_id",
    FILING_FACILITY: "afac_facility_id",
    LOCATION: "aloc_aapp_application_id",
}


def read_lms(files: Sequence[InputFile], notes: list[Note], progress: Progress = no_progress) -> SourceBatch:
    batch = SourceBatch(Source.LMS, lists_everyone=True)
    dump = Dump(files, batch, notes, progress)
    facilities = read_facilities(dump)
    filings = read_filings(dump, notes)
    selection = FilingSelection(dump, filings, facilities, batch)
    found = _without_repeats(transmitters(dump, selection, notes))
    on_air = _without_guests(dump, found)
    batch.records += [each.station for each in on_air]
    batch.records += [each.pattern for each in on_air if each.pattern]
    batch.records += list(receive_sites(found, facilities, batch))
    batch.dated = filings.newest
    _list_the_broken(dump, batch, selection, filings.owners | {key: key for key in facilities})
    for version in filings.ownerless:
        why = "it is a licence or authority for a TV station, but application_facility does not say whose"
        who = f"FILING {code(version, 'filing_version_id')}".strip()
        batch.cannot_place(version, Unprotected(who=who, why=why, table="stations"))
    _account_for_facilities(batch, facilities, filings, selection)
    return batch


def _without_repeats(found: Iterable[LmsTransmitter]) -> list[LmsTransmitter]:
    """Many filings only repeat the licence's engineering."""
    kept: dict[object, LmsTransmitter] = {}
    for each in sorted(found, key=lambda each: bool(each.station.doubt)):
        station = each.station.model_copy(update=dict.fromkeys(("application_id", "antenna_id", "doubt")))
        shape = each.pattern and (each.pattern.bearings_deg, each.pattern.relative_fields)
        kept.setdefault((station, shape), each)
    return list(kept.values())


def _without_guests(dump: Dump, found: Sequence[LmsTransmitter]) -> list[LmsTransmitter]:
    """Stations that share a channel repeat their host's transmitter. A guest goes only if that is there."""
    sharing = {each.chosen.filing.id for each in found if each.chosen.shares_channel}
    hosts = {
        (key, row.identifier("facility_id"))
        for key, rows in dump.by_key(SHARING, "application_id", sharing).items()
        for row in rows
        if code(row, "host_ind") == "Y"
    }

    def is_guest(each: LmsTransmitter) -> bool:
        return each.chosen.shares_channel and (each.chosen.filing.id, each.station.facility_id) not in hosts

    # Where no host is named, sharers are all guests and all stay.
    kept = [each for each in found if not is_guest(each)]
    own = list(kept)
    for guest in filter(is_guest, found):
        covering = (each for each in own if stations.covers(each.station, guest.station))
        if host := next((each for each in covering if _radiates_as_widely(each, guest)), None):
            reason = f"{guest.station.call_sign} shares the transmitter of {host.station.call_sign}"
            guest.chosen.filing.party.note(Outcome.NOTICE, f"{reason}, which is protected")
        else:
            kept.append(guest)
    return kept


def _radiates_as_widely(one: LmsTransmitter, other: LmsTransmitter) -> bool:
    return stations.radiates_as_widely((one.station, one.pattern), (other.station, other.pattern))


def _list_the_broken(
    dump: Dump, batch: SourceBatch, selection: FilingSelection, owners: Mapping[str, str]
) -> None:
    owners = selection.owners | dict(owners)
    for table, column in _OWNER_COLUMNS.items():
        for broken in dump.broken_in(table):
            keys = [key for value in broken.values(column) if (key := owners.get(value))]
            names = [*map(selection.name_of, keys), *map(str.upper, broken.values("callsign")), "A STATION"]
            why = f"in LMS's {table.name}, {broken.why}"
            holder = facility(keys[0] if keys else None)
            batch.cannot_place(
                broken.readings[0], Unprotected(who=names[0], why=why, table="stations", holder=holder)
            )


def _account_for_facilities(
    batch: SourceBatch, facilities: Mapping[str, Row], filings: Filings, selection: FilingSelection
) -> None:
    described = {each.filing.facility_id for each in selection.chosen if each.filing.service != "DRT"}
    licensed = {key for key, row in facilities.items() if is_licensed_tv(row)}
    cancelled = (each for each in filings.ended if each.status == "CAN" or each.country != "US")
    # A facility that is still licensed may have lost only an old analog licence, say.
    ended = {
        each.facility_id for each in cancelled if each.service != "DRT" and not each.is_temporary
    } - licensed
    ended |= {key for key, row in facilities.items() if is_cancelled(row)}
    batch.cancelled_filings |= {each.id for each in filings.ended}
    batch.settled = {
        holder for key in described | ended for holder in facility_holders(key)
    } - batch.unreadable

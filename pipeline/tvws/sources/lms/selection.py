"""Every way in which each station may be on the air.

Only a later granted licence ends an earlier one. Whatever else may be in use is protected beside it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tvws.geo.geodesy import distance_km
from tvws.records.facilities import Unprotected
from tvws.report import Outcome
from tvws.sources import stations
from tvws.sources.batch import SourceBatch, facility, facility_holders
from tvws.sources.lms.dump import APPLICATION, LOCATION, Dump
from tvws.sources.lms.facilities import is_cancelled, is_licensed_tv, listed_channel
from tvws.sources.lms.filings import (
    GRANTED,
    PENDING,
    Filing,
    Filings,
    code,
    distinct,
    read_other_filings,
    time_in,
)
from tvws.sources.lms.locations import Site, sites_of
from tvws.sources.rows import Row
from tvws.times import now
from tvws.user_files.delimited import RowError

# A station goes on under special temporary authority while the FCC considers an extension.
TEMPORARY_AUTHORITY_LAPSES = timedelta(days=365)

_NO_ROW = Row("", 0, {})


@dataclass(frozen=True, slots=True)
class ChosenFiling:
    filing: Filing
    call_sign: str
    channel: int | None  # None: the filing gives none, though its antennas may
    sites: list[Site]
    shares_channel: bool
    doubt: str | None = None
    borrowed: bool = False  # The engineering was filed for another channel.


class FilingSelection:
    def __init__(
        self, dump: Dump, filings: Filings, facilities: Mapping[str, Row], batch: SourceBatch
    ) -> None:
        self._dump, self._facilities, self._batch = dump, facilities, batch
        self._today = min(filings.newest or date.max, now().date())
        self._filings: dict[str, dict[str, Filing]] = defaultdict(dict)  # by facility id and their own
        self._by_id: dict[str, Filing] = {}
        self._applications: dict[str, list[Row]] = {}
        self._locations: dict[str, list[Row]] = {}
        self._sites: dict[str, list[Site]] = {}
        self._chosen: dict[str, list[ChosenFiling]] = defaultdict(list)  # by facility id

        live = [each for each in filings.live if not is_cancelled(self._facility(each.facility_id))]
        self._load(live)
        by_station = defaultdict(list)
        for filing in live:
            by_station[filing.facility_id, filing.service].append(filing)
        unplaced = [filing for group in by_station.values() for filing in self._choose_among(group)]
        self._load_what_is_lacking(unplaced)
        for filing in unplaced:
            self._place_by_another(filing)
        for key in facilities:
            self._hold_to_the_facility(key)

    @property
    def chosen(self) -> list[ChosenFiling]:
        return [each for found in self._chosen.values() for each in found]

    @property
    def owners(self) -> dict[str, str]:
        """Facility ids, by the ids of their filings."""
        return {key: filing.facility_id for key, filing in self._by_id.items()}

    def name_of(self, facility_id: str, filing_id: str = "") -> str:
        filed = code(self._application(filing_id), "aapp_callsign")
        return code(self._facility(facility_id), "callsign") or filed or f"FACILITY {facility_id}"

    def cannot_place(self, filing: Filing, row: Row, why: str) -> None:
        key = filing.facility_id
        who, why = self.name_of(key, filing.id), f"a filing in LMS cannot be used: {why}"
        lost = Unprotected(who=who, why=why, table="stations", holder=facility(key), channel=filing.channel)
        self._batch.cannot_place(row, lost)

    def _facility(self, key: str) -> Row:
        return self._facilities.get(key, _NO_ROW)

    def _application(self, key: str) -> Row:
        return self._applications.get(key, [_NO_ROW])[0]

    def _load(self, filings: Sequence[Filing]) -> None:
        keys = {each.id for each in filings} - self._by_id.keys()
        self._applications |= self._dump.by_key(APPLICATION, "aapp_application_id", keys)
        self._locations |= self._dump.by_key(LOCATION, "aloc_aapp_application_id", keys)
        for filing in filings:
            self._by_id.setdefault(filing.id, filing)
            self._filings[filing.facility_id].setdefault(filing.id, filing)

    def _load_what_is_lacking(self, unplaced: Sequence[Filing]) -> None:
        """Permits and superseded filings are many, so only those of the facilities in doubt are read."""
        lost = [each for each in unplaced if not self._referred_to(each)]
        owners = {each.facility_id for each in lost} | set(filter(self._is_at_odds, self._facilities))
        if owners:
            references = {key for each in lost for key in each.references}
            self._load(read_other_filings(self._dump, owners, references))

    def _sites_of(self, filing: Filing) -> list[Site]:
        if filing.id not in self._sites:
            self._sites[filing.id] = []
            for row in distinct(self._locations.get(filing.id, [])):
                try:
                    self._sites[filing.id] += sites_of(row)
                except RowError as error:
                    row.fault = str(error)
        return self._sites[filing.id]

    def _choose_among(self, filings: Sequence[Filing]) -> Iterator[Filing]:
        """Of one facility and service, the newest first. Gives those that count but have no site."""
        licences: list[Filing] = []
        for filing in filings:
            if code(self._application(filing.id), "dts_reference_ind") == "R":
                continue
            if any(self._supersedes(each, filing) for each in licences):
                continue
            if self._has_lapsed(filing):
                self._batch.cancelled_filings.add(filing.id)
                continue
            if self._sites_of(filing):
                self._choose(filing, _doubt_about(filing, several=len(filings) > 1, later=bool(licences)))
                licences += [filing] * (
                    filing.has_engineering and filing.status == GRANTED and bool(filing.channel)
                )
                continue
            if filing.is_licence or filing.is_temporary or filing.country != "US":
                yield filing
            self._list_unreadable_sites(filing)

    def _list_unreadable_sites(self, filing: Filing) -> None:
        for row in self._locations.get(filing.id, []):
            if row.fault:
                self.cannot_place(filing, row, row.fault)

    def _supersedes(self, licence: Filing, filing: Filing) -> bool:
        if filing.country != "US":
            return False
        if not (licence.dated and filing.dated and licence.dated > filing.dated):
            return False
        if filing.id not in self._locations:
            return filing.status == GRANTED or not filing.has_engineering
        if filing.is_temporary:
            return False
        return filing.status == GRANTED and (
            filing.service != "DRT" or self._same_translator(licence, filing)
        )

    def _same_translator(self, one: Filing, other: Filing) -> bool:
        """A station may have several replacement translators, even on one channel."""
        here = self._sites_of(one)[0].position
        apart_km = (distance_km(here, each.position) for each in self._sites_of(other))
        return one.channel == other.channel and any(km < stations.SEPARATE_TRANSLATORS_KM for km in apart_km)

    def _has_lapsed(self, filing: Filing) -> bool:
        ends = time_in(self._application(filing.id), "aapp_expiration_date") if filing.is_temporary else None
        return ends is not None and self._today - ends.date() > TEMPORARY_AUTHORITY_LAPSES

    def _choose(self, filing: Filing, doubt: str | None, outcome: Outcome = Outcome.ADJUSTED) -> None:
        key, channel = filing.facility_id, filing.channel
        if any(each.filing.id == filing.id and not each.borrowed for each in self._chosen[key]):
            return
        name = self.name_of(key, filing.id)
        if channel is None and filing.service != "DRT" and (channel := listed_channel(self._facility(key))):
            filing.party.doubt(f"afac_channel is not a TV channel, so the facility's, {channel}, is taken")
            if doubt:  # Only its licence is sure to be on that channel.
                self.cannot_place(filing, filing.party, f"it has no channel, and may not be on {channel}")
        if doubt:
            filing.version.note(outcome, doubt := f"{name} {doubt}")
        sharing = code(self._application(filing.id), "channel_sharing_ind") == "Y"
        self._chosen[key].append(ChosenFiling(filing, name, channel, self._sites_of(filing), sharing, doubt))
        self._list_unreadable_sites(filing)

    def _referred_to(self, filing: Filing) -> Filing | None:
        """The nearest filing with a site, among those that it names and those that they name."""
        keys = filing.references
        for key in keys:
            if (other := self._by_id.get(key)) is not None:
                if self._sites_of(other):
                    return other
                keys += [each for each in other.references if each not in keys]
        return None

    def _place_by_another(self, filing: Filing) -> None:
        key, channel = filing.facility_id, filing.channel
        other = self._referred_to(filing)
        if other is None and filing.status in PENDING and filing.has_engineering:
            permits = (each for each in self._candidates(key, channel) if each.status == GRANTED)
            other = next((each for each in permits if not (each.is_licence or each.is_temporary)), None)
        if other:
            self._choose(other, "may be on the air as described in a filing that a later one refers to")
        elif self._needs_a_site(filing) and filing.id not in self._locations:
            self.cannot_place(filing, filing.version, "it has no site, and refers to no filing that has")
        if channel and filing.service != "DRT":
            self._protect_channel(
                key, channel, f"has a filing with no site on channel {channel}", filing.party
            )

    def _needs_a_site(self, filing: Filing) -> bool:
        """Temporary authority to be silent, say, needs none."""
        known = (None, *(each.channel for each in self._main(filing.facility_id)))
        elsewhere = filing.is_temporary and filing.channel not in known
        return filing.has_engineering or filing.country != "US" or elsewhere

    def _main(self, key: str) -> list[ChosenFiling]:
        return [each for each in self._chosen.get(key, []) if each.filing.service != "DRT"]

    def _is_at_odds(self, key: str) -> bool:
        """Whether the facility's own row says more than its chosen filings do."""
        row, chosen = self._facilities[key], self._main(key)
        if not chosen:
            return is_licensed_tv(row) and (code(row, "active_ind") != "N" or key in self._filings)
        return listed_channel(row) not in (None, *(each.channel for each in chosen))

    def _hold_to_the_facility(self, key: str) -> None:
        if not self._is_at_odds(key):
            return
        row, channel = self._facilities[key], listed_channel(self._facilities[key])
        if not self._main(key):
            if (best := next(iter(self._candidates(key, None)), None)) is None:
                why = "it is licensed, but has no usable engineering record in LMS"
                lost = Unprotected(who=self.name_of(key), why=why, table="stations", holder=facility(key))
                self._batch.cannot_place(row, lost)
                return
            self._batch.unreadable |= facility_holders(key)
            self._choose(
                best, "is licensed, but has no current filing; its last is protected", Outcome.DOUBTFUL
            )
        if channel:
            self._protect_channel(key, channel, f"is listed on channel {channel}, but filed on another", row)

    def _protect_channel(self, key: str, channel: int, fault: str, row: Row) -> None:
        """By the engineering that the facility has on other channels, and by its last filing on that one."""
        if not (chosen := self._main(key)) or channel in (each.channel for each in chosen):
            return
        row.note(Outcome.DOUBTFUL, doubt := f"{chosen[0].call_sign} {fault}; both are protected")
        self._chosen[key] += [
            replace(each, channel=channel, doubt=doubt, borrowed=True) for each in chosen if not each.borrowed
        ]
        for filing in self._candidates(key, channel)[:1]:
            self._choose(filing, f"{fault}; both are protected")

    def _candidates(self, key: str, channel: int | None) -> list[Filing]:
        """Its filings with a site, on that channel or on any: granted licences first, then the newest."""
        found: Iterable[Filing] = self._filings.get(key, {}).values()
        found = (each for each in found if each.service not in stations.AUXILIARY | {"DRT"})
        found = (each for each in found if channel in (None, each.channel) and self._sites_of(each))
        return sorted(found, key=lambda e: (e.status == GRANTED, e.has_engineering, e.recency), reverse=True)


def _doubt_about(filing: Filing, *, several: bool, later: bool) -> str | None:
    """In words that follow the station's name. `later`: a granted licence has been chosen already."""
    if filing.country != "US":
        return "is foreign, and has several filings; all are protected" if several else None
    if filing.is_temporary:
        return "may be on the air under special temporary authority"
    if filing.status in PENDING:
        return "may be on the air as described in a pending application"
    if filing.status != GRANTED:
        return f"has a filing of the unknown status {filing.status!r}; it is protected"
    if not filing.is_licence:
        return "has a filing of no stated kind; it is protected"
    if later and filing.service != "DRT":
        return "has licences that cannot be put in order; all are protected"
    return None

"""Making, confirming and withdrawing corrections to the FCC's records (§15.715(i))."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from typing import get_args

from pydantic import Field, RootModel

from tvws.errors import InputError, NotFoundError
from tvws.jobs.inputs import current_snapshot
from tvws.jobs.unprotected import unprotected_entries
from tvws.records.corrections import (
    Correction,
    PlacedTable,
    apply_corrections,
    edited,
    name_of_placed,
    outdated,
    records_named,
)
from tvws.records.edits import Edit, digest_of_records, edit_of, fields_set_by
from tvws.records.facilities import Facilities, Placed, ReceiveSite, Station, call_sign_stem
from tvws.registry.registry import Registry, RegistrySession
from tvws.settings import Settings
from tvws.sources.corrected_fields import described, with_fields
from tvws.sources.wavedb_comparison import facilities_of
from tvws.storage.home import Home

KINDS: dict[str, PlacedTable] = dict(
    zip(("station", "receive_site", "bas_link", "land_mobile"), get_args(PlacedTable), strict=True)
)


class ListedCorrection(Correction):
    records: tuple[Placed, ...] = Field(
        (), description="All that it protects under the name, as the FCC's records stand"
    )
    outdated: bool = Field(description="The FCC's own record has changed since, so both are protected")


class CorrectionList(RootModel[list[ListedCorrection]]):
    """What `tvws corrections list --json` prints."""


def list_corrections(settings: Settings, *, everything: bool = False) -> list[ListedCorrection]:
    with Registry.of(settings).read_session() as session:
        active = session.corrections.in_force()
        shown = session.corrections.history() if everything else active
    facilities = facilities_of(current_snapshot(Home.of(settings))) if shown else Facilities()
    return [_listed(correction, facilities, in_force=correction in active) for correction in shown]


def _listed(correction: Correction, facilities: Facilities, *, in_force: bool = True) -> ListedCorrection:
    filed = records_named(facilities, correction.table, correction.name)
    records = () if correction.withdrawn else tuple(edited(filed, correction.edits_to(filed)))
    is_outdated = in_force and bool(outdated(facilities, [correction]))
    return ListedCorrection(**dict(correction) | {"records": records}, outdated=is_outdated)


@dataclass(frozen=True, slots=True)
class _Name:
    """How one name in one table stands, before a new edit."""

    table: PlacedTable
    name: str
    filed: list[Placed]
    edits: Sequence[Edit]
    stations: Sequence[Station]  # all that are protected

    def chosen(self, number: int | None) -> tuple[Placed, Edit | None]:
        """One of the records that are protected, with the edit that made it."""
        protected = edited(self.filed, self.edits)
        record = _one_of(sorted(protected, key=described), number)
        return record, protected[record]

    def edits_but(self, old: Edit | None) -> list[Edit]:
        return [edit for edit in self.edits if edit != old]


@dataclass(frozen=True, slots=True)
class CorrectionService:
    settings: Settings
    reference: str
    by: str
    time: datetime

    def add(self, name: str, kind: str | None, given: Mapping[str, str]) -> ListedCorrection:
        table = _table_of(kind or "station")
        name = name.strip().upper()

        def new_edits(old: _Name) -> list[Edit]:
            added = with_fields(table, name, None, given, old.stations, self.reference)
            return [*old.edits, Edit(corrected=added)]

        return self._correct(lambda facilities: (table, name), f"added {_words(given)}", new_edits)

    def change(
        self, name: str, kind: str | None, number: int | None, given: Mapping[str, str]
    ) -> ListedCorrection:
        def new_edits(old: _Name) -> list[Edit]:
            record, earlier = old.chosen(number)
            corrected = with_fields(
                old.table, old.name, record.without_doubt(), given, old.stations, self.reference
            )
            fields = fields_set_by(given) | ({"presumed"} if isinstance(record, ReceiveSite) else set())
            if earlier is None:
                return [*old.edits, edit_of(record, corrected, fields, old.filed)]
            joined = {"corrected": corrected, "fields": tuple(sorted({*earlier.fields, *fields}))}
            return [*old.edits_but(earlier), earlier.model_copy(update=joined)]

        return self._correct(
            lambda facilities: _table_and_name(facilities, name, kind), f"set {_words(given)}", new_edits
        )

    def remove(self, name: str, kind: str | None, number: int | None) -> ListedCorrection:
        def new_edits(old: _Name) -> list[Edit]:
            record, earlier = old.chosen(number)
            target = earlier.filed if earlier else record
            is_filed = target and not (earlier and earlier.is_outdated(old.filed))
            return [
                *old.edits_but(earlier),
                *([edit_of(target, None, (), old.filed)] if target and is_filed else []),
            ]

        return self._correct(
            lambda facilities: _table_and_name(facilities, name, kind), "removed a record", new_edits
        )

    def confirm(self, number: int, *, overrule: bool = False) -> ListedCorrection:
        """Apply the correction's edits to the FCC's records as they now are."""
        facilities = facilities_of(current_snapshot(Home.of(self.settings)))
        with Registry.of(self.settings).write_session() as session:
            old = _numbered(session, number)
            if not outdated(facilities, [old]):
                raise InputError(f"correction {number} is not outdated, so there is nothing to confirm")
            filed = records_named(facilities, old.table, old.name)
            edits = (_confirmed(edit, filed, number, overrule=overrule) for edit in old.edits_to(filed))
            confirmed = self._write(
                session,
                table=old.table,
                name=old.name,
                what=f"{old.what}; confirmed",
                edits=list(filter(None, edits)),
                corrects=digest_of_records(filed),
                settles=old.settles,
            )
        return _listed(confirmed, facilities)

    def withdraw(self, number: int) -> Correction:
        with Registry.of(self.settings).write_session() as session:
            old = _numbered(session, number)
            return self._write(
                session, table=old.table, name=old.name, what=f"withdrew {number}", edits=(), withdrawn=True
            )

    def dismiss(self, who: str) -> Correction:
        """Take somebody off the list of the unprotected, for as long as the reason stays the same."""
        with Registry.of(self.settings).write_session() as session:
            entries = unprotected_entries(self.settings, session)
            if not (matches := [entry for entry in entries if entry.who.upper() == who.strip().upper()]):
                raise NotFoundError(f"{who!r} is not listed as unprotected; `tvws status` lists who is")
            settles = {
                *_settled(session, "unprotected", matches[0].who),
                *((entry.who, entry.why) for entry in matches),
            }
            what = "needs no other protection"
            return self._write(
                session,
                table="unprotected",
                name=matches[0].who,
                what=what,
                edits=(),
                settles=sorted(settles),
            )

    def _correct(
        self,
        find: Callable[[Facilities], tuple[PlacedTable, str]],
        what: str,
        new_edits: Callable[[_Name], list[Edit]],
    ) -> ListedCorrection:
        as_filed = facilities_of(current_snapshot(Home.of(self.settings)))
        with Registry.of(self.settings).write_session() as session:
            active = session.corrections.in_force()
            in_force = apply_corrections(as_filed, active)
            table, name = find(in_force)
            filed = records_named(as_filed, table, name)
            earlier = next(
                (correction for correction in active if (correction.table, correction.name) == (table, name)),
                None,
            )
            old_edits = earlier.edits_to(filed) if earlier else ()
            edits = list(dict.fromkeys(new_edits(_Name(table, name, filed, old_edits, in_force.stations))))
            channels = {edit.corrected.channel for edit in edits if edit.corrected}
            mended = (
                (entry.who, entry.why)
                for entry in unprotected_entries(self.settings, session)
                if channels
                and entry.who == name
                and entry.table in (table, None)
                and entry.channel in {None, *channels}
            )
            made = self._write(
                session,
                table=table,
                name=name,
                what=f"{earlier.what}; {what}" if earlier else what,
                edits=edits,
                corrects=digest_of_records(filed),
                settles=sorted({*_settled(session, table, name), *mended}),
            )
        return _listed(made, as_filed)

    def _write(self, session: RegistrySession, **fields: object) -> Correction:
        signed = {"reference": self.reference, "by": self.by, "time": self.time}
        made = Correction.model_validate(fields | signed | {"number": session.corrections.last_number() + 1})
        session.corrections.add(made)
        return made


def _confirmed(edit: Edit, filed: Sequence[Placed], number: int, *, overrule: bool) -> Edit | None:
    """The same edit, to the record that has taken the place of its own."""
    if edit.filed is None:
        return edit
    if not edit.is_outdated(filed):
        return edit_of(edit.filed, edit.corrected, edit.fields, filed)
    successors = edit.successors(filed)
    if edit.corrected is None:
        # What was wrong on one channel at one place says nothing of a record on another, or elsewhere.
        same = [
            new
            for new in successors
            if (new.channel, new.position) == (edit.filed.channel, edit.filed.position)
        ]
        return edit_of(same[0], None, (), filed) if len(same) == 1 else None
    if not successors:
        return Edit(corrected=edit.corrected)
    withdraw = f"`tvws corrections withdraw {number}`"
    if len(successors) > 1:
        choices = "; ".join(map(described, successors))
        raise InputError(
            f"the corrected record may now be any of these: {choices}. Run {withdraw}, and correct it anew"
        )
    [successor] = successors
    corrected = edit.applied_to(successor)
    if (conflicts := edit.conflicts_with(successor)) and not overrule:
        raise InputError(
            f"the FCC has since changed {conflicts[0]} too: it has {described(successor)}, "
            f"where correction {number} has {described(corrected)}. "
            f"{withdraw} takes the FCC's, and --overrule keeps ours"
        )
    return edit_of(successor, corrected, edit.fields, filed)


def _settled(session: RegistrySession, table: str, name: str) -> list[tuple[str, str]]:
    same = (
        correction
        for correction in session.corrections.in_force()
        if (correction.table, correction.name) == (table, name)
    )
    return [entry for correction in same for entry in correction.settles]


def _numbered(session: RegistrySession, number: int) -> Correction:
    for correction in session.corrections.in_force():
        if correction.number == number:
            return correction
    raise NotFoundError(f"no correction {number} is in force; see `tvws corrections list`")


def _table_of(kind: str) -> PlacedTable:
    if (table := KINDS.get(kind.strip().lower().replace("-", "_"))) is None:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}")
    return table


def _table_and_name(facilities: Facilities, name: str, kind: str | None) -> tuple[PlacedTable, str]:
    """Find a name's table. With no kind, a station comes before a receive site of the same name."""
    wanted = name.strip().upper()
    tables = [_table_of(kind)] if kind else list(KINDS.values())
    names = {table: set(map(name_of_placed, getattr(facilities, table))) for table in tables}
    for table, known in names.items():
        alike = sorted(known_name for known_name in known if call_sign_stem(known_name) == wanted)
        if wanted in known or len(alike) == 1:
            return table, wanted if wanted in known else alike[0]
    near = get_close_matches(wanted, set().union(*names.values()))
    hint = f"the nearest are {', '.join(near)}" if near else "`tvws corrections add` makes one"
    raise NotFoundError(f"there is no record of {name!r}; {hint}")


def _one_of(records: Sequence[Placed], number: int | None) -> Placed:
    if len(records) == 1 and number is None:
        return records[0]
    if number is None or not 1 <= number <= len(records):
        choices = "; ".join(f"{choice}: {described(record)}" for choice, record in enumerate(records, 1))
        raise InputError(f"say which record with --record N - {choices}")
    return records[number - 1]


def _words(given: Mapping[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in given.items())

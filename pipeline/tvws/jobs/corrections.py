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
    digest_of_records,
    name_of_placed,
    outdated,
    records_named,
)
from tvws.records.facilities import Facilities, Placed, call_sign_stem
from tvws.registry.registry import Registry, RegistrySession
from tvws.settings import Settings
from tvws.sources.corrected_fields import described, with_fields
from tvws.sources.wavedb_comparison import facilities_of
from tvws.storage.home import Home

KINDS: dict[str, PlacedTable] = dict(
    zip(("station", "receive_site", "bas_link", "land_mobile"), get_args(PlacedTable), strict=True)
)

# From the records that are protected under a name, and all others, to those that are to be.
Edit = Callable[[list[Placed], Facilities], list[Placed]]


class ListedCorrection(Correction):
    outdated: bool = Field(description="The FCC's own record has changed since, so both are protected")


class CorrectionList(RootModel[list[ListedCorrection]]):
    """What `tvws corrections list --json` prints."""


def list_corrections(settings: Settings, *, everything: bool = False) -> list[ListedCorrection]:
    with Registry.of(settings).read_session() as session:
        active = session.corrections.in_force()
        shown = session.corrections.history() if everything else active
    stale = outdated(facilities_of(current_snapshot(Home.of(settings))), active) if active else []
    return [ListedCorrection(**dict(each), outdated=each in stale) for each in shown]


@dataclass(frozen=True, slots=True)
class CorrectionService:
    settings: Settings
    reference: str
    by: str
    time: datetime

    def add(self, name: str, kind: str | None, given: Mapping[str, str]) -> Correction:
        table, name = _table_of(kind or "station"), name.strip().upper()

        def edit(records: list[Placed], facilities: Facilities) -> list[Placed]:
            return [*records, with_fields(table, name, None, given, facilities.stations, self.reference)]

        return self._correct(lambda facilities: (table, name), f"added {_words(given)}", edit)

    def change(self, name: str, kind: str | None, number: int | None, given: Mapping[str, str]) -> Correction:
        def edit(records: list[Placed], facilities: Facilities) -> list[Placed]:
            old, (table, full_name) = _one_of(records, number), _found(facilities, name, kind)
            new = with_fields(table, full_name, old, given, facilities.stations, self.reference)
            return [new if each == old else each for each in records]

        return self._correct(lambda facilities: _found(facilities, name, kind), f"set {_words(given)}", edit)

    def remove(self, name: str, kind: str | None, number: int | None) -> Correction:
        def edit(records: list[Placed], facilities: Facilities) -> list[Placed]:
            return [each for each in records if each != _one_of(records, number)]

        return self._correct(lambda facilities: _found(facilities, name, kind), "removed a record", edit)

    def confirm(self, number: int) -> Correction:
        """The correction's own records are right, whatever the FCC's now say."""
        facilities = facilities_of(current_snapshot(Home.of(self.settings)))
        with Registry.of(self.settings).write_session() as session:
            old = _numbered(session, number)
            if not outdated(facilities, [old]):
                raise InputError(f"correction {number} is not outdated, so there is nothing to confirm")
            seen = digest_of_records(records_named(facilities, old.table, old.name))
            return self._write(session, **dict(old) | {"corrects": seen, "what": f"{old.what}; confirmed"})

    def withdraw(self, number: int) -> Correction:
        with Registry.of(self.settings).write_session() as session:
            old = _numbered(session, number)
            return self._write(
                session, table=old.table, name=old.name, what=f"withdrew {number}", withdrawn=True
            )

    def dismiss(self, who: str) -> Correction:
        """Take somebody off the list of the unprotected, for as long as the reason stays the same."""
        with Registry.of(self.settings).write_session() as session:
            entries = unprotected_entries(self.settings, session)
            if not (found := [each for each in entries if each.who.upper() == who.strip().upper()]):
                raise NotFoundError(f"{who!r} is not listed as unprotected; `tvws status` lists who is")
            settles = {*_settled(session, "unprotected", found[0].who), *((e.who, e.why) for e in found)}
            what = "needs no other protection"
            return self._write(
                session, table="unprotected", name=found[0].who, what=what, settles=sorted(settles)
            )

    def _correct(
        self, find: Callable[[Facilities], tuple[PlacedTable, str]], what: str, edit: Edit
    ) -> Correction:
        filed = facilities_of(current_snapshot(Home.of(self.settings)))
        with Registry.of(self.settings).write_session() as session:
            active = session.corrections.in_force()
            facilities = apply_corrections(filed, active)
            table, name = find(facilities)
            before = sorted(set(records_named(facilities, table, name)), key=described)
            records = list(dict.fromkeys(edit(before, facilities)))
            channels = {None, *(each.channel for each in records if each.correction)}
            mended = (
                (each.who, each.why)
                for each in unprotected_entries(self.settings, session)
                if each.who == name
                and each.table in (table, None)
                and each.channel in channels
                and channels != {None}
            )
            earlier = [each.what for each in active if (each.table, each.name) == (table, name)]
            return self._write(
                session,
                table=table,
                name=name,
                what="; ".join([*earlier, what]),
                records=[each.without_doubt() if each.correction else each for each in records],
                corrects=digest_of_records(records_named(filed, table, name)),
                settles=sorted({*_settled(session, table, name), *mended}),
            )

    def _write(self, session: RegistrySession, **fields: object) -> Correction:
        signed = {"reference": self.reference, "by": self.by, "time": self.time}
        made = Correction.model_validate(fields | signed | {"number": session.corrections.last_number() + 1})
        session.corrections.add(made)
        return made


def _settled(session: RegistrySession, table: str, name: str) -> list[tuple[str, str]]:
    same = (each for each in session.corrections.in_force() if (each.table, each.name) == (table, name))
    return [entry for each in same for entry in each.settles]


def _numbered(session: RegistrySession, number: int) -> Correction:
    for each in session.corrections.in_force():
        if each.number == number:
            return each
    raise NotFoundError(f"no correction {number} is in force; see `tvws corrections list`")


def _table_of(kind: str) -> PlacedTable:
    if (table := KINDS.get(kind.strip().lower().replace("-", "_"))) is None:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}")
    return table


def _found(facilities: Facilities, name: str, kind: str | None) -> tuple[PlacedTable, str]:
    """With no kind, a station comes before the receive site of the same name."""
    wanted, tables = name.strip().upper(), [_table_of(kind)] if kind else list(KINDS.values())
    names = {table: set(map(name_of_placed, getattr(facilities, table))) for table in tables}
    for table, known in names.items():
        alike = sorted(each for each in known if call_sign_stem(each) == wanted)
        if wanted in known or len(alike) == 1:
            return table, wanted if wanted in known else alike[0]
    near = get_close_matches(wanted, set().union(*names.values()))
    hint = f"the nearest are {', '.join(near)}" if near else "`tvws corrections add` makes one"
    raise NotFoundError(f"there is no record of {name!r}; {hint}")


def _one_of(records: Sequence[Placed], number: int | None) -> Placed:
    if len(records) == 1 and number is None:
        return records[0]
    if number is None or not 1 <= number <= len(records):
        choices = "; ".join(f"{n}: {described(each)}" for n, each in enumerate(records, 1))
        raise InputError(f"say which record with --record N - {choices}")
    return records[number - 1]


def _words(given: Mapping[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in given.items())

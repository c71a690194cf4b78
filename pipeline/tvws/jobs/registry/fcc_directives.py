"""Doing what the FCC directs: removing a record, and denying channels to devices."""

from datetime import datetime

from tvws.errors import InputError
from tvws.jobs.registry.registrations import find_registration
from tvws.records.facilities import FCC_ID, plain_fcc_id
from tvws.registry.directives import Directive, plain_serial
from tvws.registry.history import Action, RegistrationVersion
from tvws.registry.registry import Registry


def remove(registry: Registry, name: str, reference: str, by: str, time: datetime) -> RegistrationVersion:
    """Remove a registration as the FCC directs, no matter whose it is (§15.713(i)(2))."""
    with registry.write_session() as session:
        stored = find_registration(session.history, name)
        if stored.action is Action.REMOVED:
            raise InputError(f"{stored.label} was removed on {stored.time:%Y-%m-%d} already")
        session.history.append([stored.then(Action.REMOVED, reference)], by, time)
    return stored


def reinstate(registry: Registry, name: str, reference: str, by: str, time: datetime) -> RegistrationVersion:
    with registry.write_session() as session:
        removed = [version for version in session.history.latest() if version.action is Action.REMOVED]
        matches = [version for version in removed if name.strip().upper() in (version.id, version.label)]
        if not matches:
            raise InputError(f"the FCC has had no registration {name!r} removed")
        session.history.append([version.then(Action.REINSTATED, reference) for version in matches], by, time)
    return matches[0]


def direct(
    registry: Registry, fcc_id: str, serial: str, reference: str, by: str, time: datetime, *, denied: bool
) -> Directive:
    """Record that the FCC denies channels to a device or model, or lifts a denial (§15.715(k))."""
    directive = Directive(plain_fcc_id(fcc_id), plain_serial(serial), denied, reference, time, by)
    if not FCC_ID.fullmatch(directive.fcc_id):
        raise InputError(f"{fcc_id!r} is not an FCC ID")
    with registry.write_session() as session:
        active = {denial.serial for denial in session.directives.denials(directive.fcc_id)}
        if not denied and directive.serial not in active:
            raise InputError(f"there is no denial of {directive.subject} as such; see `tvws admin denials`")
        session.directives.give(directive)
    return directive

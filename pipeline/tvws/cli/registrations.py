"""`tvws registrations`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from tvws.cli import options as opt
from tvws.cli import registration_views as views
from tvws.cli.views import as_json
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.storage import durable
from tvws.terminal import announce, progress_display, say
from tvws.times import now, time_or_now
from tvws.user_files.endings import ending_of

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from tvws.jobs.registry.registration_list import ListedRegistration
    from tvws.registering.files import RegistrationEntry

Id = Annotated[str, Argument(metavar="ID", help="As `list` gives it; PEER:ID where several have that id.")]
DryRun = Annotated[bool, Option("--dry-run", help="Check, and change nothing.")]
KindName = Annotated[str | None, Option("--kind", metavar="KIND", help="Only this kind.")]
Registrar = Annotated[str | None, Option(metavar="CODE", help="Only this administrator's.")]


def add(
    context: Context,
    what: Annotated[str, Argument(metavar="KIND|FILE [--FIELD VALUE]...", help="See the fields above.")] = "",
    column: opt.ColumnMeanings = None,
    terrain: opt.Terrain = None,
    dry_run: DryRun = False,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Register one thing, from options or from a file. With --id, change what is given of that one.

    \b
    Every kind takes --organisation --contact --address --email --phone, and:
      microphone      --call-sign --channels --schedule, and a place: --latitude and
                      --longitude, or --point 'LAT LON', or --quadrilateral 'LAT LON; ...'
      venue           the same without --call-sign, and --venue --fcc-file-number
                      --fcc-filed --fcc-approved --microphones --certified
      mvpd            --latitude --longitude --station [--channel]
      receive_site    the same, and --call-sign
      temporary_link  --call-sign --channel --latitude --longitude --schedule
                      --transmitter-latitude --transmitter-longitude
      fixed_device    --latitude --longitude --fcc-id --serial --antenna-height-m
                      [--broadcasters-notified DAY]
    --schedule takes words, or the name of an .ics file.

    \b
    Example: tvws registrations add microphone --call-sign KUSA --channels 21,22 \\
      --point '39.7487 -105.0077' --organisation 'Front Range Sound' \\
      --address '1000 Chopper Circle, Denver, CO 80204' --phone 303-555-0142 \\
      --schedule 'Fridays 18:00-23:00 America/Denver until June'
    """
    from tvws.cli.registration_input import entries_given

    entries = entries_given([what, *context.args], load_settings(home=home), column or [])
    _register(entries, home, terrain, by, False, dry_run)


def import_(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="JSON, YAML, CSV or XLSX.")],
    adopt: Annotated[
        bool, Option("--adopt", help="Take over another administrator's records as ours, eligible or not.")
    ] = False,
    column: opt.ColumnMeanings = None,
    terrain: opt.Terrain = None,
    dry_run: DryRun = False,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Register all that the files hold or, if any row is faulty, nothing.

    A row with the id of a registration changes that one.

    Example: tvws registrations import bookings.csv
    """
    from tvws.cli.registration_input import entries_in

    _register(entries_in(files, column or []), home, terrain, by, adopt, dry_run)


def list_(
    kind: KindName = None,
    registrar: Registrar = None,
    flagged: Annotated[bool, Option("--flagged", help="Only those to look at, with the reasons.")] = False,
    everything: Annotated[bool, Option("--all", help="Also the expired, withdrawn and removed.")] = False,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """List the registrations in force, ours and the peers'.

    Example: tvws registrations list --kind microphone --flagged
    """
    from tvws.jobs.registry.registration_list import RegistrationList, list_registrations

    found = list_registrations(load_settings(home=home), everything=everything)
    chosen = [each for each in _only(found, kind, registrar) if each.flags or not flagged]
    say(*(as_json(RegistrationList(chosen)) if json else views.table(chosen, with_flags=flagged)))


def show(name: Id, json: opt.Json = False, home: opt.HomePath = None) -> None:
    """Show a registration, and who did what to it.

    Example: tvws registrations show 261221TVWS0000001
    """
    from tvws.jobs.registry.registration_list import registration_details

    found = registration_details(load_settings(home=home), name)
    say(*(as_json(found) if json else views.whole(found)))


def renew(
    name: Id,
    until: Annotated[str | None, Option(metavar="DAY", help="The last day. [default: a full term]")] = None,
    schedule: Annotated[
        list[str] | None, Option(metavar="TEXT", help="New hours in place of the old, or an .ics file.")
    ] = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Carry a booking on: microphones for a year from now, a link for 720 hours.

    Example: tvws registrations renew 261221TVWS0000001 --until 2027-09-30
    """
    from tvws.jobs.registry.registrations import RegistrationService
    from tvws.jobs.saved_settings import with_settings_of_grid
    from tvws.registering.files import schedule_given
    from tvws.schedules.phrases import last_day

    if until and schedule:
        raise InputError("give --until or --schedule, not both; a schedule may end with 'until ...'")
    service = RegistrationService(
        with_settings_of_grid(load_settings(home=home), None, now()), opt.who(by), now()
    )
    phrases = [schedule_given(each) for each in schedule or []]
    step = service.renew(name, last_day(until, now()) if until else None, phrases)
    say(*views.done([step], []), views.PROTECTED_NOW)


def remove(
    names: Annotated[list[str], Argument(metavar="ID...")],
    reason: Annotated[str, Option(metavar="TEXT", help="For the history.")] = "",
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Withdraw registrations. Their history stays.

    Example: tvws registrations remove 261221TVWS0000001 --reason 'show cancelled'
    """
    from tvws.jobs.registry.registrations import RegistrationService

    steps = RegistrationService(load_settings(home=home), opt.who(by), now()).withdraw(
        names, opt.text(reason)
    )
    say(*(f"Withdrawn {step.registration.id}" for step in steps), views.BUILD_NEXT)


def expire(
    at: Annotated[str | None, Option(metavar="TIME", help="An earlier time. [default: now]")] = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Mark the bookings that are over as expired. `tvws run` does so too.

    Example: tvws registrations expire
    """
    from tvws.jobs.registry.registrations import RegistrationService

    steps = RegistrationService(load_settings(home=home), opt.who(by), now()).expire(
        min(time_or_now(at), now())
    )
    say(f"Registrations: {len(steps):,} expired.")


def export(
    out: Annotated[Path | None, Option(metavar="FILE", help="[default: standard output]")] = None,
    kind_of_file: Annotated[
        str | None,
        Option("--format", metavar="NAME", help="json, yaml or csv. [default: by the file's name]"),
    ] = None,
    kind: KindName = None,
    registrar: Annotated[
        str | None, Option(metavar="CODE", help="Another's, or all. [default: ours]")
    ] = None,
    home: opt.HomePath = None,
) -> None:
    """Write the registrations in force as a file that `import` reads.

    Example: tvws registrations export --out ours.csv
    """
    from tvws.jobs.registry.registration_list import list_registrations
    from tvws.registering.files import format_named, forms_as_file
    from tvws.registering.form_conversion import as_forms

    settings, named = load_settings(home=home), format_named(kind_of_file or (out.suffix if out else "json"))
    if out:
        ending_of(out, (f".{named}", *[".yml"] * (named == "yaml"), ".txt"))
    whose = None if (registrar or "").lower() == "all" else registrar or settings.registrar
    found = list(_only(list_registrations(settings), kind, whose))
    data = forms_as_file([form for each in found for form in as_forms(each.registration)], named)
    if out is None:
        sys.stdout.buffer.write(data)
        return
    with durable.atomic_file(out, durable.OWNER_AND_GROUP) as file:
        file.write(data)
    say(f"Wrote {len(found):,} registration{'s' * (len(found) != 1)} to {out}")


def _register(
    entries: Sequence[RegistrationEntry],
    home: Path | None,
    terrain: list[str] | None,
    by: str | None,
    adopt: bool,
    dry: bool,
) -> None:
    from tvws.jobs.registry.registrations import RegistrationService
    from tvws.jobs.saved_settings import with_settings_of_grid

    settings = with_settings_of_grid(load_settings(home=home), terrain, now())
    with progress_display() as progress:
        service = RegistrationService(settings, opt.who(by), now(), progress, announce)
        steps, unchanged = service.register(entries, adopt=adopt, dry_run=dry)
    last = ["This was a dry run: nothing was changed."] if dry else [views.PROTECTED_NOW] * bool(steps)
    say(*views.done(steps, unchanged), *last)


def _only(
    found: Sequence[ListedRegistration], kind: str | None, registrar: str | None
) -> Iterator[ListedRegistration]:
    from tvws.registering.forms import kind_named

    wanted = kind_named(kind) if kind else None
    for each in found:
        if wanted in (None, each.kind) and (registrar or each.registrar).strip().upper() == each.registrar:
            yield each

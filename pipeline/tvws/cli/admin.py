"""`tvws admin`: what the FCC may ask of an administrator."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli.registration_views import BUILD_NEXT
from tvws.cli.registrations import Id
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.terminal import say
from tvws.times import iso, now
from tvws.user_files.endings import ending_of

Reference = Annotated[str, Option(metavar="TEXT", help="The FCC's written direction, such as its number.")]
FccId = Annotated[str, Argument(metavar="FCC_ID")]
Serial = Annotated[str | None, Option(metavar="NUMBER", help="One device. [default: the whole model]")]


def remove(name: Id, reference: Reference, by: opt.By = None, home: opt.HomePath = None) -> None:
    """Remove a registration at the FCC's direction. No registrant, file or peer can bring it back.

    Example: tvws admin remove 131001KEYB9223975 --reference 'OET letter of 2026-12-01'
    """
    from tvws.jobs.registry import fcc_directives
    from tvws.registry.registry import Registry

    registry = Registry.of(load_settings(home=home))
    say(
        f"Removed {fcc_directives.remove(registry, name, _cited(reference), opt.who(by), now()).label}",
        BUILD_NEXT,
    )


def reinstate(name: Id, reference: Reference, by: opt.By = None, home: opt.HomePath = None) -> None:
    """Undo a removal.

    Example: tvws admin reinstate 131001KEYB9223975 --reference 'OET letter of 2026-12-15'
    """
    from tvws.jobs.registry import fcc_directives
    from tvws.registry.registry import Registry

    stored = fcc_directives.reinstate(
        Registry.of(load_settings(home=home)), name, _cited(reference), opt.who(by), now()
    )
    say(f"Reinstated {stored.label}", BUILD_NEXT)


def deny(
    fcc_id: FccId, reference: Reference, serial: Serial = None, by: opt.By = None, home: opt.HomePath = None
) -> None:
    """Deny all channels to a model, or to one device (§15.715(k)).

    Example: tvws admin deny OKVMT300 --serial 1042 --reference 'EB order of 2026-12-01'
    """
    say(f"Channels are denied to {_direct(fcc_id, serial, reference, by, home, denied=True)}.")


def allow(
    fcc_id: FccId, reference: Reference, serial: Serial = None, by: opt.By = None, home: opt.HomePath = None
) -> None:
    """Lift a denial.

    Example: tvws admin allow OKVMT300 --serial 1042 --reference 'EB order of 2026-12-15'
    """
    say(f"The denial of {_direct(fcc_id, serial, reference, by, home, denied=False)} is lifted.")


def denials(home: opt.HomePath = None) -> None:
    """List the denials that stand.

    Example: tvws admin denials
    """
    from tvws.registry.registry import Registry

    with Registry.of(load_settings(home=home)).read_session() as session:
        found = session.directives.denials()
    say(
        *[f"{iso(each.time)}  {each.subject}, by {each.by}: {each.reference}" for each in found]
        or ["No denials."]
    )


def export(
    out: Annotated[Path, Option(metavar="FILE.zip", help="The archive to write.")],
    address: Annotated[
        list[str] | None, Option(metavar="URL", help="By which this database is reached; may be repeated.")
    ] = None,
    skip_damaged: Annotated[
        bool, Option("--skip-damaged", help="Leave out the registry's damaged rows, and name them.")
    ] = False,
    home: opt.HomePath = None,
) -> None:
    """Export all records, their history and the snapshot, for the FCC or a successor (§15.715(j)).

    Example: tvws admin export --out handover.zip --address https://tvws.example
    """
    from tvws.jobs.registry.full_export import export_all

    ending_of(out, (".zip",))
    lost: list[str] = []
    manifest = export_all(load_settings(home=home), out, address or [], now(), lost if skip_damaged else None)
    say(*(f"Left out, and to be entered again: {each}." for each in lost))
    say(f"Wrote {out}: {manifest.in_force:,} in force, with all history. It holds people's contact details.")


def import_(
    archive: Annotated[Path, Argument(metavar="FILE.zip")], by: opt.By = None, home: opt.HomePath = None
) -> None:
    """Import an export whole, into an empty registry.

    Example: tvws admin import handover.zip --home successor
    """
    from tvws.jobs.registry.full_export import import_all

    manifest = import_all(load_settings(home=home), archive, opt.who(by), now())
    say(f"Imported {manifest.registrar}'s export of {iso(manifest.created)}: {manifest.in_force:,} in force.")
    say(*(f"  It was reached at {address}" for address in manifest.addresses))
    say(
        *(f"  Its peer {code} was at {', '.join(at)}" for code, at in manifest.peers.items() if at),
        BUILD_NEXT,
    )


def _direct(
    fcc_id: str, serial: str | None, reference: str, by: str | None, home: Path | None, *, denied: bool
) -> str:
    from tvws.jobs.registry.fcc_directives import direct
    from tvws.registry.registry import Registry

    if serial is not None and not serial.strip():
        raise InputError("--serial is empty; leave it out to mean the whole model")
    registry, number = Registry.of(load_settings(home=home)), opt.text(serial or "")
    return direct(registry, fcc_id, number, _cited(reference), opt.who(by), now(), denied=denied).subject


def _cited(reference: str) -> str:
    if not reference.strip():
        raise InputError("--reference is empty; the FCC's direction must be in writing (§15.713(i)(2))")
    return opt.text(reference)

"""`tvws corrections`: the operator's corrections to the FCC's records."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.cli.registration_views import PROTECTED_NOW
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.terminal import say
from tvws.times import iso, now

if TYPE_CHECKING:
    from tvws.jobs.registry.corrections import CorrectionService, ListedCorrection

Name = Annotated[str, Argument(metavar="NAME", help="The call sign, or the name of the site.")]
Number = Annotated[int, Argument(metavar="NUMBER", help="As `tvws corrections list` shows it.")]
Fields = Annotated[
    list[str],
    Argument(
        metavar="FIELD=VALUE...",
        help="channel, latitude, longitude. Of a station also erp_kw, height_amsl_m, height_agl_m, haat_m, "
        "service, country, antenna_id, rotation_deg, facility_id. Of a receive site or link also "
        "station_latitude, station_longitude, or a receive site's station_call_sign.",
    ),
]
Kind = Annotated[
    str | None, Option(metavar="KIND", help="station (the default), receive_site, bas_link or land_mobile.")
]
Which = Annotated[int | None, Option("--record", metavar="N", help="Which one, if the name has several.")]
Reference = Annotated[str, Option(metavar="TEXT", help="What shows that it is right, such as a file number.")]


def add(
    name: Name,
    fields: Fields,
    reference: Reference,
    kind: Kind = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Protect a record that the FCC's files lack.

    Example: tvws corrections add KAAA channel=25 latitude=38.5 longitude=-98.5 erp_kw=15 --reference BLCDT-1
    """
    _tell(_corrector(reference, by, home).add(opt.text(name), kind, _fields(fields)))


def change(
    name: Name,
    fields: Fields,
    reference: Reference,
    kind: Kind = None,
    record: Which = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Correct some fields of a record. An empty value clears its field, and a height the others.

    Example: tvws corrections change KFVD-LP height_amsl_m=1762 --reference 'Licensee letter of 2026-12-01'
    """
    _tell(_corrector(reference, by, home).change(name, kind, record, _fields(fields)))


def remove(
    name: Name,
    reference: Reference,
    kind: Kind = None,
    record: Which = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Stop protecting a record that is wrong.

    Example: tvws corrections remove KAAA --record 2 --reference 'Authority surrendered on 2026-12-01'
    """
    _tell(_corrector(reference, by, home).remove(name, kind, record))


def dismiss(
    who: Annotated[str, Argument(metavar="WHO", help="As `tvws status` lists it.")],
    reference: Reference,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Take an entry off the list of the unprotected, once it is known to need no other protection.

    Example: tvws corrections dismiss KAAA --reference 'Licence cancelled on 2026-12-01'
    """
    made = _corrector(reference, by, home).dismiss(who)
    say(f"Correction {made.number}: {made.name} is no longer listed as unprotected.")


def confirm(
    number: Number,
    reference: Reference,
    overrule: Annotated[
        bool, Option("--overrule", help="Even where the FCC has changed the very field that was corrected.")
    ] = False,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Apply an outdated correction to the FCC's changed record, in its place.

    Example: tvws corrections confirm 3 --reference 'Licensee letter of 2026-12-20'
    """
    _tell(_corrector(reference, by, home).confirm(number, overrule=overrule))


def withdraw(number: Number, reference: Reference, by: opt.By = None, home: opt.HomePath = None) -> None:
    """End a correction, so that the FCC's own record counts again.

    Example: tvws corrections withdraw 3 --reference 'Mended in LMS on 2026-12-20'
    """
    made = _corrector(reference, by, home).withdraw(number)
    say(f"Withdrew correction {number}, of {made.name}.", PROTECTED_NOW)


def list_(
    every: Annotated[bool, Option("--all", help="With those that were replaced or withdrawn.")] = False,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """List the corrections in force.

    Example: tvws corrections list --json
    """
    from tvws.jobs.registry.corrections import CorrectionList, list_corrections

    found = list_corrections(load_settings(home=home), everything=every)
    lines = [
        f"{each.number:4}  {iso(each.time)}  {each.name}: {each.what}; by {each.by}: {each.reference}"
        + " - OUTDATED: the FCC's record has changed" * each.outdated
        for each in found
    ]
    say(*(views.as_json(CorrectionList(found)) if json else lines or ["No corrections."]))


def _corrector(reference: str, by: str | None, home: Path | None) -> "CorrectionService":
    from tvws.jobs.registry.corrections import CorrectionService

    if not reference.strip():
        raise InputError("--reference is empty; say what shows that the correction is right")
    return CorrectionService(load_settings(home=home), opt.text(reference), opt.who(by), now())


def _fields(pairs: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        name, sign, value = opt.text(pair).partition("=")
        name = name.strip().lower().replace("-", "_")
        if not sign or name in found:
            raise InputError(
                f"{pair!r} is {'given twice' if sign else 'not FIELD=VALUE, such as channel=25'}"
            )
        found[name] = value.strip()
    return found


def _tell(made: "ListedCorrection") -> None:
    from tvws.sources.corrected_fields import described

    say(f"Correction {made.number}: {made.name} is protected {'as' if made.records else 'nowhere.'}")
    say(*(f"  {described(each)}" for each in made.records), PROTECTED_NOW)

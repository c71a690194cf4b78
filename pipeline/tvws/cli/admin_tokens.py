"""`tvws admin`: tokens for the service."""

import math
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli.views import as_json
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.terminal import say
from tvws.times import iso, now, time_or_now


def issue(
    holder: Annotated[str, Argument(metavar="NAME", help="Tokens of one name share their registrations.")],
    role: Annotated[str, Option("--role", metavar="ROLE", help="device, registrant, peer or operator.")],
    fcc_id: Annotated[
        list[str] | None,
        Option(metavar="ID", help="An FCC ID or grantee code to keep a device token to. Repeatable."),
    ] = None,
    serial: Annotated[
        str | None, Option(metavar="NUMBER", help="With --fcc-id, the one device that it is for.")
    ] = None,
    owner: Annotated[
        str | None, Option(metavar="NAME", help="The one owner whose fixed devices it is for.")
    ] = None,
    call_sign: Annotated[
        list[str] | None, Option(metavar="SIGN", help="A call sign to keep a registrant to. Repeatable.")
    ] = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Issue a token. It alone goes to standard output, and cannot be shown again.

    Example: tvws admin issue okv-radios --role device --fcc-id OKV
    """
    from tvws.jobs.registry import tokens
    from tvws.registry.registry import Registry

    registry = Registry.of(load_settings(home=home))
    secret, token = tokens.issue(
        registry,
        opt.text(holder),
        role,
        opt.who(by),
        now(),
        fcc_id or (),
        call_signs=call_sign or (),
        serial=serial and opt.text(serial),
        owner=owner and opt.text(owner),
    )
    say(f"Issued the {token.role} token {token.id} to {token.holder}. It cannot be shown again:", aside=True)
    say(secret)


def revoke(
    which: Annotated[str, Argument(metavar="ID|NAME|TOKEN", help="A name means all of that holder's.")],
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Revoke a token, from its next request on. What it registered stays.

    Example: tvws admin revoke okv-radios
    """
    from tvws.jobs.registry import tokens
    from tvws.registry.registry import Registry

    found = tokens.revoke(Registry.of(load_settings(home=home)), which, opt.who(by), now())
    say(*(f"Revoked the {each.role} token {each.id} of {each.holder}." for each in found))


def tokens(
    every: Annotated[bool, Option("--all", help="Also the revoked.")] = False, home: opt.HomePath = None
) -> None:
    """List the tokens in force.

    Example: tvws admin tokens --all
    """
    from tvws.registry.registry import Registry

    with Registry.of(load_settings(home=home)).read_session() as session:
        found = [each for each in session.tokens.issued() if every or not each.revoked_at]
    lines = [
        f"{each.id}  {each.role:10}  {each.holder}, issued {iso(each.issued_at)} by {each.issued_by}"
        + (f", for {' '.join(kept)}" if (kept := (*each.fcc_ids, *each.call_signs)) else "")
        + (f", serial {each.serial}" if each.serial else "")
        + (f", owner {each.owner}" if each.owner else "")
        + (f"; revoked {iso(each.revoked_at)} by {each.revoked_by}" if each.revoked_at else "")
        for each in found
    ]
    say(*lines or ["No tokens."])


def approve(
    holder: Annotated[str, Argument(metavar="NAME", help="The holder of a registrant's token.")],
    events: Annotated[int | None, Option(min=1, metavar="N", help="In one registration.")] = None,
    channel_km2_hours: Annotated[
        float | None, Option("--channel-km2-hours", min=0, max=1e15, metavar="N", help="In all of them.")
    ] = None,
    reset: Annotated[bool, Option("--reset", help="Go back to the limits of the settings.")] = False,
    home: opt.HomePath = None,
) -> None:
    """Let a registrant book more, or less. With no option, show what they may book and what they hold.

    Example: tvws admin approve speedway --channel-km2-hours 1e9
    """
    from tvws.jobs.registry import token_limits

    given = {"events": events, "channel_km2_hours": channel_km2_hours}
    changes = {name: value for name, value in given.items() if value is not None}
    if (reset and changes) or math.isnan(channel_km2_hours or 0):
        raise InputError("give numbers, or --reset alone")
    most, held = token_limits.approve(load_settings(home=home), holder, None if reset else changes, now())
    say(
        f"{holder} may book {most.events:,} events in a registration, and "
        f"{most.channel_km2_hours:,.0f} channel-km²-hours in all, of which they hold {held:,.0f}."
    )


def usage(
    first: Annotated[str | None, Option("--from", metavar="DAY", help="The first day, in UTC.")] = None,
    last: Annotated[str | None, Option("--to", metavar="DAY", help="The last day.")] = None,
    logs: Annotated[
        list[Path] | None, Option(metavar="FOLDER", help="Of the answer log. Repeatable. [default: ours]")
    ] = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Count what each token was used for, from the log of answers (§15.714).

    Example: tvws admin usage --from 2026-12-01 --to 2026-12-31
    """
    from tvws.jobs.registry.usage import usage

    days = (time_or_now(first).date() if first else date.min, time_or_now(last).date() if last else date.max)
    found = usage(load_settings(home=home), *days, logs or [])
    if json:
        say(*as_json(found))
        return
    say(
        f"The log has {found.first_day} to {found.last_day}."
        if found.first_day
        else "Those days have no log."
    )
    say("Token       Role          Requests  Channel lists   Devices  Registered  Holder")
    say(
        *(
            f"{each.token}  {each.role:10}{each.requests:12,}{each.channel_lists:15,}{each.devices:10,}"
            f"{each.device_registrations:12,}  {each.holder}"
            for each in found.tokens
        )
    )
    if found.unreadable_lines:
        say(f"Warning: {found.unreadable_lines:,} lines of the log cannot be read, and are not counted.")

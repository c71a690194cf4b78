"""`tvws admin`: tokens for the service."""

from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli.terminal import say
from tvws.settings import load_settings
from tvws.times import iso, now


def issue(
    holder: Annotated[str, Argument(metavar="NAME", help="Tokens of one name share their registrations.")],
    role: Annotated[str, Option("--role", metavar="ROLE", help="device, registrant, peer or operator.")],
    fcc_id: Annotated[
        list[str] | None,
        Option(metavar="ID", help="An FCC ID or grantee code to keep a device token to. Repeatable."),
    ] = None,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Issue a token. It alone goes to standard output, and cannot be shown again.

    Example: tvws admin issue okv-radios --role device --fcc-id OKV
    """
    from tvws.jobs import tokens
    from tvws.registry.store import Registry

    registry = Registry.of(load_settings(home=home))
    secret, token = tokens.issue(registry, opt.text(holder), role, opt.who(by), now(), fcc_id or ())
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
    from tvws.jobs import tokens
    from tvws.registry.store import Registry

    found = tokens.revoke(Registry.of(load_settings(home=home)), which, opt.who(by), now())
    say(*(f"Revoked the {each.role} token {each.id} of {each.holder}." for each in found))


def tokens(
    every: Annotated[bool, Option("--all", help="Also the revoked.")] = False, home: opt.HomePath = None
) -> None:
    """List the tokens in force.

    Example: tvws admin tokens --all
    """
    from tvws.registry.store import Registry

    with Registry.of(load_settings(home=home)).reading() as session:
        found = [each for each in session.tokens.issued() if every or not each.revoked_at]
    lines = [
        f"{each.id}  {each.role:10}  {each.holder}, issued {iso(each.issued_at)} by {each.issued_by}"
        + (f", for {' '.join(each.fcc_ids)}" if each.fcc_ids else "")
        + (f"; revoked {iso(each.revoked_at)} by {each.revoked_by}" if each.revoked_at else "")
        for each in found
    ]
    say(*lines or ["No tokens."])

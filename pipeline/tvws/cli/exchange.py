"""`tvws exchange`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli.registration_views import BUILD_NEXT
from tvws.cli.views import as_json
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.terminal import TERMINAL, say
from tvws.times import iso, now
from tvws.workflows import exchange_steps
from tvws.workflows import run as jobs


def keygen(
    replace: Annotated[
        bool, Option("--replace", help="Discard the key in use; peers then need the new one.")
    ] = False,
    home: opt.HomePath = None,
) -> None:
    """Make the key that signs our files, and a certificate to give to peers.

    Example: tvws exchange keygen
    """
    from tvws.exchange.keys import SigningKey, fingerprint, key_path
    from tvws.exchange.publisher import outbox_of

    settings = load_settings(home=home)
    if (path := key_path(settings)).exists() and not replace:
        raise InputError(
            f"{path} exists already; --replace discards it, and peers then need the new certificate"
        )
    signer = SigningKey.generate(settings.registrar, now())
    certificate = signer.save(path)
    say(
        f"Signing key: {path} (keep it secret, and back it up)",
        f"Certificate: {certificate}, {fingerprint(signer.key.public_key())}",
        "",
        "Give each peer the certificate. One on this machine puts this in its tvws.toml:",
        f"  [peers.{settings.registrar}]",
        f"  key = '{certificate.absolute()}'",
        f"  files = '{outbox_of(settings).folder.absolute()}'",
    )
    if "registrar" not in settings.model_fields_set:
        say("", f"{settings.registrar} is the default code; set registrar to one of your own.")


def publish(
    full: Annotated[bool, Option("--full", help="Write a full file even if today's exists.")] = False,
    home: opt.HomePath = None,
) -> None:
    """Write signed files of our own records: what changed and, once a day, all of them.

    Example: tvws exchange publish
    """
    exchange_steps.publish(load_settings(home=home), TERMINAL, full=full)


def pull(
    peers: Annotated[list[str] | None, Argument(metavar="[PEER]...", help="[default: every peer]")] = None,
    files: Annotated[
        list[Path] | None,
        Option("--from", metavar="FILE", help="A signed file of one peer, in place of its addresses."),
    ] = None,
    accept: Annotated[
        list[str] | None, Option(metavar="PEER", help="Let its full file remove an unusual share.")
    ] = None,
    home: opt.HomePath = None,
) -> None:
    """Fetch, verify and apply the peers' files, then poll them.

    Example: tvws exchange pull KEYB
    """
    from tvws.jobs.exchange.peers import peer_codes
    from tvws.jobs.saved_settings import with_settings_of_grid

    settings = with_settings_of_grid(load_settings(home=home), None, now())
    codes, accepted = peer_codes(settings, peers or list(settings.peers)), peer_codes(settings, accept or [])
    if not codes:
        raise InputError("there is no peer; describe each under [peers.CODE] in tvws.toml")
    if files and len(codes) > 1:
        raise InputError(f"name the peer whose files these are: {', '.join(codes)}")
    # With no terrain chosen yet, checks that only report are not worth a download.
    settings = settings.model_copy(update={"terrain": settings.terrain or ("flat",)})
    result = jobs.pull(settings, codes, TERMINAL, accepted, files or [])
    say(*[BUILD_NEXT] * result.peers_changed)
    result.raise_if_failed()


def peers(
    forget: Annotated[
        str | None, Option(metavar="PEER", help="Stop protecting its records, as when it has closed.")
    ] = None,
    json: opt.Json = False,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Show each peer: its addresses, its key, and how far its records are known.

    Example: tvws exchange peers
    """
    from tvws.jobs.exchange import peers as exchange
    from tvws.registry.registry import Registry

    settings = load_settings(home=home)
    if forget is not None:
        count = exchange.forget(settings, forget.strip().upper(), opt.who(by), now())
        say(f"Registrations: {count:,} withdrawn.", BUILD_NEXT, aside=json)
    with Registry.of(settings).read_session() as session:
        found = exchange.peer_statuses(settings, session, exchange.records_by_peer(session.history.latest()))
    if json:
        say(*as_json(exchange.Peers(found)))
        return
    say(
        f"We are {settings.registrar}."
        + " There is no peer; describe each under [peers.CODE] in tvws.toml." * (not found)
    )
    for peer in found:
        facts = {
            "files": peer.files,
            "poll": peer.poll,
            "key": peer.key and peer.key + ", SHA-1 allowed" * peer.allow_sha1,
            "as of": peer.as_of and iso(peer.as_of),
            "pulled": peer.pulled and iso(peer.pulled),
        }
        say(f"{peer.code}: {peer.records:,} record{'s' * (peer.records != 1)}")
        say(*(f"  {name:8}{fact}" for name, fact in facts.items() if fact))
    say(*exchange.peer_warnings(found, now()))

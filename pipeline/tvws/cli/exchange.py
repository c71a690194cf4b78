"""`tvws exchange`, and the same work within `tvws run`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli.registration_views import BUILD_NEXT, some
from tvws.cli.terminal import reporting, say, showing_progress
from tvws.cli.views import as_json
from tvws.errors import ExchangeError, InputError, TvwsError
from tvws.home import Home
from tvws.report import Outcome, Report
from tvws.settings import Settings, load_settings
from tvws.times import iso, now


def keygen(
    replace: Annotated[
        bool, Option("--replace", help="Discard the key in use; peers then need the new one.")
    ] = False,
    home: opt.HomePath = None,
) -> None:
    """Make the key that signs our files, and a certificate to give to peers.

    Example: tvws exchange keygen
    """
    from tvws.exchange.keys import Signer, fingerprint, key_path
    from tvws.exchange.publishing import outbox_of

    settings = load_settings(home=home)
    if (path := key_path(settings)).exists() and not replace:
        raise InputError(
            f"{path} exists already; --replace discards it, and peers then need the new certificate"
        )
    signer = Signer.generate(settings.registrar, now())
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
    _publish(load_settings(home=home), full)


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
    from tvws.jobs.exchange import peer_codes
    from tvws.jobs.inputs import like_the_grid

    settings = like_the_grid(load_settings(home=home), None)
    codes, accepted = peer_codes(settings, peers or list(settings.peers)), peer_codes(settings, accept or [])
    if not codes:
        raise InputError("there is no peer; describe each under [peers.CODE] in tvws.toml")
    if files and len(codes) > 1:
        raise InputError(f"name the peer whose files these are: {', '.join(codes)}")
    # With no terrain chosen yet, checks that only report are not worth a download.
    settings = settings.model_copy(update={"terrain": settings.terrain or ("flat",)})
    with reporting(Home(settings.home)) as report:
        problems, changed = _pull(settings, codes, report, accepted, files or [])
    say(*[BUILD_NEXT] * changed)
    raise_problems(problems)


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
    from tvws.jobs import exchange
    from tvws.registry.store import Registry

    settings = load_settings(home=home)
    if forget is not None:
        count = exchange.forget(settings, forget.strip().upper(), opt.who(by), now())
        say(f"Registrations: {count:,} withdrawn.", BUILD_NEXT, aside=json)
    with Registry.of(settings).reading() as session:
        found = exchange.peer_statuses(settings, session, session.history.latest())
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


def exchange_in_run(settings: Settings, report: Report) -> list[str]:
    """Gives its problems, which must not keep the grid from being built."""
    from tvws.exchange.keys import key_path

    problems = _pull(settings, list(settings.peers), report)[0] if settings.peers else []
    try:
        if settings.signing_key or key_path(settings).exists():
            _publish(settings, full=False)
        elif settings.peers:
            say("Warning: our records are not published, for want of a key; run `tvws exchange keygen`.")
    except (TvwsError, OSError) as error:
        problems.append(f"publishing failed: {error}")
    return problems


def raise_problems(problems: Sequence[str]) -> None:
    if problems:
        raise ExchangeError(problems[0] + f" (and {len(problems) - 1} more)" * (len(problems) > 1))


def _publish(settings: Settings, full: bool) -> None:
    from tvws.exchange import publishing

    published = publishing.publish(settings, now(), full=full)
    say(
        *(
            f"Published {path}: {count:,} record{'s' * (count != 1)}."
            for path, count in published.files.items()
        )
    )
    if not published.files:
        say("Nothing to publish: our records are as last published, and today's full file exists.")
    if published.of_others:
        say(
            f"Not published: {published.of_others:,} loaded under other administrators' codes. "
            "`tvws registrations import --adopt` makes them ours."
        )


def _pull(
    settings: Settings,
    codes: Sequence[str],
    report: Report,
    accept: Collection[str] = (),
    files: Sequence[Path] = (),
) -> tuple[list[str], bool]:
    from tvws.jobs import exchange

    problems, changed = list[str](), False
    by_hand = [
        code for code in codes if not (files or settings.peers[code].files or settings.peers[code].poll)
    ]
    say(*(f"{code}: it has no address; hand its files over with --from." for code in by_hand))
    for pulled in exchange.pull(
        settings, [code for code in codes if code not in by_hand], report, now(), accept, files
    ):
        for origin, applied in pulled.applied:
            outcome = "older than its last full file" if applied.outdated else applied.changes
            say(f"{pulled.peer} {origin}: {outcome}.")
            changed |= bool(applied.written or applied.changes.withdrawn)
        if not pulled.applied and not pulled.problems:
            say(f"{pulled.peer}: nothing new.")
        problems += (f"peer {pulled.peer}: {problem}" for problem in pulled.problems)
    if len(problems) > 1:
        say(*some([f"Warning: {problem}." for problem in problems], " in the report"))
    with showing_progress() as progress:
        counts = exchange.review(settings, report, now(), progress)
    if counts:
        say(
            f"Of the peers' new records, our own checks would refuse {counts[Outcome.DOUBTFUL]:,} "
            f"and doubt {counts[Outcome.NOTICE]:,} more.",
            "They are protected all the same; see `tvws registrations list --flagged`.",
        )
    return problems, changed

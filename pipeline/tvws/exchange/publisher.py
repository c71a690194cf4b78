"""Giving our records to peers: as files, and in answer to their polls."""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from tvws.errors import ExchangeError, TvwsError
from tvws.exchange import poll, xml
from tvws.exchange.ensemble import Scope
from tvws.exchange.keys import SigningKey, key_path
from tvws.exchange.outbox import KEEP_INCREMENTAL, Outbox
from tvws.exchange.outgoing import HistoryPoint, OutgoingEnsembles
from tvws.exchange.poll import PollRequest, PollResponse, PollStatus
from tvws.exchange.writer import write_ensemble
from tvws.garbage_collection import rare_garbage_collection
from tvws.registry.history import LOCAL
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.home import Home
from tvws.times import CLOCK_ERROR

log = logging.getLogger("tvws.exchange")

STALE_AFTER = timedelta(hours=72)

_PUBLISHED = "published"


@dataclass(frozen=True, slots=True)
class PublishResult:
    files: dict[Path, int]  # with the count of records in each
    of_others: int  # loaded from files under another administrator's code, and so not ours to publish
    post_dated: list[Path]  # that were deleted
    faults: list[str]  # of records that could not be sent as they are


def outbox_of(settings: Settings) -> Outbox:
    return Outbox(settings.outbox or Home.of(settings).exchange / "outbox", settings.registrar)


@rare_garbage_collection()
def publish(settings: Settings, time: datetime, *, full: bool = False, daily: bool = True) -> PublishResult:
    """An incremental file if anything changed and, if `daily`, a full file once in each UTC day."""
    signer, registry, outbox = _signer(settings), Registry.of(settings), outbox_of(settings)
    with durable.folder_lock(Home.of(settings).exchange, "publish", settings.wait_s):
        post_dated = outbox.withdraw_post_dated(time)
        with registry.write_session() as session:
            ours = OutgoingEnsembles(session, settings.registrar, signer)
            now, last = ours.tick(time), ours.moment_of(session.bookmarks.get(_PUBLISHED) or "")
            # After a wrong clock, fast or slow, peers may have passed over any file that it dated.
            if post_dated or (last and last.time > time + CLOCK_ERROR):
                last = None
            full = full or bool(last and time - last.time > KEEP_INCREMENTAL)
            changes = ours.changes(last, now) if last else None
            ensembles = [changes] if changes and changes.items else []
            today = any(each.date() >= time.date() for each in outbox.files(Scope.ALL).values())
            if full or last is None or (daily and not today):
                ensembles.append(ours.everything(now))
            local = session.history.latest(LOCAL)
        faults: list[str] = []
        files = {outbox.put(each, signer, faults): len(each.items) for each in ensembles}
        outbox.tidy(time)
        # Only now, so that after a crash the next file covers these changes again.
        if ensembles:
            with registry.write_session() as session:
                session.bookmarks.put(_PUBLISHED, ensembles[-1].next_transaction)
    of_others = sum(each.in_force and not each.is_own(settings.registrar) for each in local)
    return PublishResult(files, of_others, post_dated, faults)


def answer_poll(settings: Settings, body: bytes, time: datetime) -> bytes:
    try:
        request = poll.read_request(body)
    except ExchangeError:
        return poll.write_response(PollRequest(""), PollResponse(PollStatus.BAD_REQUEST))
    try:
        response = _response(settings, request, time)
    except (TvwsError, OSError) as error:
        log.error("%s", error)
        response = PollResponse(PollStatus.SERVER_ERROR)
    return poll.write_response(request, response)


def _response(settings: Settings, request: PollRequest, time: datetime) -> PollResponse:
    if request.command != poll.COMMAND or not request.transaction_id:
        return PollResponse(PollStatus.BAD_REQUEST)
    if request.version != xml.VERSION:
        return PollResponse(PollStatus.UNSUPPORTED_VERSION)
    signer, registry = _signer(settings), Registry.of(settings)
    with registry.read_session() as session:
        ours = OutgoingEnsembles(session, settings.registrar, signer)
        since = ours.moment_of(request.transaction_id)
        # Also for an id that is unknown, since the peer can then recover by itself.
        if since is None or not -CLOCK_ERROR <= time - since.time <= STALE_AFTER:
            return PollResponse(PollStatus.STALE)
        if session.history.last_row(LOCAL) == since.row:
            return PollResponse(
                PollStatus.NOTHING_NEW, ours.transaction_id(HistoryPoint(since.row, max(time, since.time)))
            )
    with registry.write_session() as session:
        ours = OutgoingEnsembles(session, settings.registrar, signer)
        changes = ours.changes(since, ours.tick(time))
    if not changes.items:
        return PollResponse(PollStatus.NOTHING_NEW, changes.next_transaction)
    return PollResponse(PollStatus.SUCCESS, changes.next_transaction, write_ensemble(changes, signer))


def _signer(settings: Settings) -> SigningKey:
    path = key_path(settings)
    return _loaded(path.absolute(), path.read_bytes() if path.is_file() else None)


@lru_cache(maxsize=4)
def _loaded(path: Path, contents: bytes | None) -> SigningKey:
    """Checking an RSA key takes a tenth of a second, which each poll need not repeat."""
    return SigningKey.load(path)

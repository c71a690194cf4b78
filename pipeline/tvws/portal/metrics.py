"""How the pipeline stands, for Prometheus."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from tvws.errors import TvwsError
from tvws.jobs.monitoring import PipelineMonitor
from tvws.lookup.access import requires_role
from tvws.lookup.context import LookupContext
from tvws.lookup.fitness import UnfitCause, fitness_of
from tvws.records.tokens import Role
from tvws.settings import Settings
from tvws.web.rate_limiter import address_of

log = logging.getLogger("tvws.metrics")


def metric_routes(context: LookupContext) -> APIRouter:
    router, registry, operator = APIRouter(), context.metrics.registry, requires_role(context, Role.OPERATOR)
    registry.register(_PipelineCollector(context))

    @router.get("/metrics", include_in_schema=False)
    async def metrics(request: Request) -> Response:
        if not _is_open(context.settings, request):
            await operator(request)
        return Response(await run_in_threadpool(generate_latest, registry), media_type=CONTENT_TYPE_LATEST)

    return router


def _is_open(settings: Settings, request: Request) -> bool:
    """By default, only to a caller on this machine that did not come through a proxy."""
    if settings.open_metrics is not None:
        return settings.open_metrics
    proxied = settings.behind_proxy or {"forwarded", "x-forwarded-for", "x-real-ip"} & set(request.headers)
    return not proxied and address_of(request.scope) in ("127.0.0.1", "::1")


class _PipelineCollector(Collector):
    def __init__(self, context: LookupContext) -> None:
        self._context = context
        self._monitor = PipelineMonitor(context.settings)

    def collect(self) -> Iterator[Metric]:
        parts: dict[str, Callable[[], Iterable[Metric]]] = {
            "grid": self._grid,
            "sources": self._sources,
            "registry": lambda: [*self._peers(), *self._open_problems()],
        }
        readable = dict.fromkeys(parts, True)
        for name, part in parts.items():
            try:
                yield from list(part())
            except (TvwsError, OSError) as error:
                log.error("%s", error)
                readable[name] = False
        yield _gauge("readable", "Whether that part of the home can be read", "part", readable)

    def _grid(self) -> Iterator[Metric]:
        about = self._monitor.grid()
        for name, words, time in (
            ("built", "When the grid in service was built", about.created),
            ("end", "When the hours of the grid in service run out", about.hours.end),
        ):
            yield GaugeMetricFamily(f"tvws_grid_{name}_timestamp_seconds", words, time.timestamp())
        fitness = fitness_of(about, self._context.home, self._context.clock())
        causes = {objection.cause for objection in fitness.objections}
        unfit = {cause.value: cause in causes for cause in UnfitCause}
        yield _gauge("grid_unfit", "Whether the grid is not fit for radios, for that cause", "cause", unfit)
        yield GaugeMetricFamily("tvws_trial", "Whether radios are answered regardless", fitness.trial)

    def _sources(self) -> Iterator[Metric]:
        source_states = self._monitor.sources()
        synced = {name.value: _seconds(state.synced) for name, state in source_states.sources.items()}
        failing = {
            name.value: name in source_states.problems
            for name in {*source_states.sources, *source_states.problems}
        }
        yield _gauge("source_synced_timestamp_seconds", "When the source was last good", "source", synced)
        yield _gauge("source_failing", "Whether its last sync failed or is held back", "source", failing)

    def _peers(self) -> Iterator[Metric]:
        states = self._monitor.peers()
        known = {code: _seconds(state.as_of) for code, state in states.items()}
        failing = {code: bool(state.problem) for code, state in states.items()}
        yield _gauge("peer_known_timestamp_seconds", "How far its records are known; 0 if not", "peer", known)
        yield _gauge("peer_failing", "Whether the last pull from it met a problem", "peer", failing)

    def _open_problems(self) -> Iterator[Metric]:
        problems = self._monitor.open_problems()
        unprotected, outdated = len(problems.unprotected), len(problems.outdated_corrections)
        yield GaugeMetricFamily(
            "tvws_unprotected", "How many could not be placed, or only in part", unprotected
        )
        yield GaugeMetricFamily(
            "tvws_corrections_outdated", "Corrections whose FCC record has changed", outdated
        )


def _gauge(name: str, words: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"tvws_{name}", words, labels=[label])
    for key, value in sorted(values.items()):
        family.add_metric([key], value)
    return family


def _seconds(time: datetime | None) -> float:
    return time.timestamp() if time else 0

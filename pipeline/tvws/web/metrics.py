"""The service's own figures for Prometheus, summed over its workers."""

import os

from prometheus_client import CollectorRegistry, Counter, Histogram, disable_created_metrics
from prometheus_client.multiprocess import MultiProcessCollector

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_BUCKETS_S = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10)


class LookupMetrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry(auto_describe=False)
        own = None if FOLDER_VARIABLE in os.environ else self.registry
        if own is None:
            MultiProcessCollector(self.registry)  # type: ignore[no-untyped-call]
        self._seconds = Histogram(
            "tvws_request_seconds", "Time to answer", ["route", "status"], registry=own, buckets=_BUCKETS_S
        )
        self._paws = Counter("tvws_paws_answers", "0 is success", ["method", "code"], registry=own)
        self.unlogged = Counter("tvws_answers_unlogged", "Answers that could not be logged", registry=own)
        self.faults = Counter("tvws_faults", "Requests that failed through no fault of theirs", registry=own)
        self.requests_answered = 0  # by this worker
        self._known: dict[tuple[str, int], Histogram] = {}
        self._known_paws: dict[tuple[str, int], Counter] = {}

    def request(self, route: str, status: int, seconds: float) -> None:
        if (series := self._known.get((route, status))) is None:
            series = self._known[route, status] = self._seconds.labels(route, status)
        series.observe(seconds)
        self.requests_answered += 1

    def paws_answer(self, method: str, code: int) -> None:
        if (series := self._known_paws.get((method, code))) is None:
            series = self._known_paws[method, code] = self._paws.labels(method, code)
        series.inc()

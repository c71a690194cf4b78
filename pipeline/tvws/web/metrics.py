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
        target = None if FOLDER_VARIABLE in os.environ else self.registry
        if target is None:
            MultiProcessCollector(self.registry)  # type: ignore[no-untyped-call]
        self._seconds = Histogram(
            "tvws_request_seconds", "Time to answer", ["route", "status"], registry=target, buckets=_BUCKETS_S
        )
        self._paws = Counter("tvws_paws_answers", "0 is success", ["method", "code"], registry=target)
        self.unlogged = Counter("tvws_answers_unlogged", "Answers that could not be logged", registry=target)
        self.faults = Counter(
            "tvws_faults", "Requests that failed through no fault of theirs", registry=target
        )
        self.requests_answered = 0  # by this worker
        self._request_series: dict[tuple[str, int], Histogram] = {}
        self._paws_series: dict[tuple[str, int], Counter] = {}

    def request(self, route: str, status: int, seconds: float) -> None:
        if (series := self._request_series.get((route, status))) is None:
            series = self._request_series[route, status] = self._seconds.labels(route, status)
        series.observe(seconds)
        self.requests_answered += 1

    def paws_answer(self, method: str, code: int) -> None:
        if (series := self._paws_series.get((method, code))) is None:
            series = self._paws_series[method, code] = self._paws.labels(method, code)
        series.inc()

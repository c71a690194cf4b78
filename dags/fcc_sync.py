"""Weekly: download the FCC's sources and WaveDB's, check them, and publish a snapshot (§15.715(b))."""

from datetime import timedelta
from typing import Any

from airflow.sdk import dag, task

from tvws.scheduling.defaults import SNAPSHOT, at, dag_options
from tvws.scheduling.tasks import end_with_verdict

SOURCES = (
    "lms",
    "tvq",
    "uls_micro",
    "uls_broadcast",
    "uls_private",
    "uls_commercial",
    "uls_paging",
    "equipment",
    "wavedb",
)


# ULS's weekly archives appear on Sunday.
@dag(schedule=at("30 6 * * 1"), doc_md=__doc__, max_active_tasks=3, **dag_options(retries=4))
def tvws_fcc_sync() -> None:
    # Whether a failed download matters is for the next task to say.
    @task(execution_timeout=timedelta(hours=2), on_failure_callback=None)
    def fetch(source: str) -> list[str]:
        from tvws.scheduling import steps

        return steps.fetch(source)

    @task(trigger_rule="all_done", execution_timeout=timedelta(hours=3))
    def check_and_publish(ti: Any = None) -> str | None:
        from tvws.scheduling import steps

        return steps.check_and_publish({each: ti.xcom_pull(task_ids=f"fetch_{each}") for each in SOURCES})

    @task(outlets=[SNAPSHOT], trigger_rule="all_done")
    def announce() -> None:
        from tvws.scheduling import steps

        steps.announce()

    fetches = {
        # TV Query only stands in for LMS, and only if WaveDB cannot.
        each: fetch.override(
            task_id=f"fetch_{each}", trigger_rule="all_failed" if each == "tvq" else "all_success"
        )(each)
        for each in SOURCES
    }
    [fetches["lms"], fetches["wavedb"]] >> fetches["tvq"]
    list(fetches.values()) >> check_and_publish() >> announce()
    end_with_verdict(spared=[f"fetch_{each}" for each in SOURCES])


tvws_fcc_sync()

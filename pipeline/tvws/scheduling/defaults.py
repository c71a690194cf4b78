"""What the DAGs share. Every parse imports this, so it imports nothing of the pipeline."""

from datetime import timedelta
from typing import Any

from airflow.sdk import Asset, Context, CronTriggerTimetable

SNAPSHOT = Asset("tvws_snapshot")
REGISTRY = Asset("tvws_registry")
GRID = Asset("tvws_grid")

# A cold national build on downloaded terrain, after a wait for another build.
BUILD_TIMEOUT = timedelta(hours=4)


def at(cron: str) -> CronTriggerTimetable:
    """A new deployment does not wait for the next tick."""
    return CronTriggerTimetable(cron, timezone="UTC", run_immediately=True)


def dag_options(*, retries: int) -> dict[str, Any]:
    # The first wait is Airflow's own default_task_retry_delay.
    tasks = {
        "retries": retries,
        "retry_exponential_backoff": 2,
        "max_retry_delay": timedelta(hours=1),
        "execution_timeout": timedelta(minutes=30),
        "on_failure_callback": _notify,
    }
    return {"catchup": False, "max_active_runs": 1, "tags": ["tvws"], "default_args": tasks}


def frequent_dag_options(timeout: timedelta) -> dict[str, Any]:
    """The next run is the retry, and the hourly DAG, which does the same work, tells of a failure."""
    return dag_options(retries=0) | {"default_args": {"retries": 0, "execution_timeout": timeout}}


def _notify(context: Context) -> None:
    from tvws.scheduling.alerts import notify

    notify(context)

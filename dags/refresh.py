"""Hourly: expire registrations, roll the hours forward, poll the peers, and publish our changes."""

from airflow.sdk import dag, task

from tvws.scheduling.defaults import BUILD_TIMEOUT, GRID, at, dag_options
from tvws.scheduling.tasks import end_with_verdict, pull_peers


# The next hour is another try.
@dag(schedule=at("0 * * * *"), doc_md=__doc__, **dag_options(retries=2))
def tvws_refresh() -> None:
    @task
    def expire() -> None:
        from tvws.scheduling import steps

        steps.expire()

    @task(outlets=[GRID], trigger_rule="all_done", execution_timeout=BUILD_TIMEOUT)
    def roll() -> str:
        from tvws.scheduling import steps

        return steps.build()

    @task(trigger_rule="all_done")
    def publish_incremental() -> None:
        from tvws.scheduling import steps

        steps.publish(daily=False)

    expire() >> [roll(), publish_incremental()]
    pull_peers()
    end_with_verdict()


tvws_refresh()

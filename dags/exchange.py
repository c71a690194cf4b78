"""Daily: pull every peer's files and WaveDB's registrations, and publish our own full file (§15.715(l))."""

from airflow.sdk import dag, task

from tvws.scheduling.defaults import REGISTRY, at, dag_options
from tvws.scheduling.tasks import end_with_verdict, pull_peers


@dag(schedule=at("20 0 * * *"), doc_md=__doc__, **dag_options(retries=3))
def tvws_exchange() -> None:
    @task
    def publish_full() -> None:
        from tvws.scheduling import steps

        steps.publish(daily=True)

    @task
    def pull_wavedb() -> None:
        from tvws.scheduling import steps

        steps.pull_wavedb()

    @task(outlets=[REGISTRY], trigger_rule="all_done")
    def announce_wavedb() -> None:
        from tvws.scheduling import steps

        steps.announce()

    publish_full()
    pull_wavedb() >> announce_wavedb()
    pull_peers()
    end_with_verdict()


tvws_exchange()

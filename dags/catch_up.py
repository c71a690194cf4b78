"""Each minute: start a build if the grid lacks a registration, and give peers our changes (§15.715(l))."""

from datetime import timedelta

from airflow.sdk import dag, task

from tvws.scheduling.defaults import REGISTRY, at, frequent_dag_options


@dag(schedule=at("* * * * *"), doc_md=__doc__, **frequent_dag_options(timedelta(minutes=3)))
def tvws_catch_up() -> None:
    @task(outlets=[REGISTRY])
    def announce() -> None:
        from tvws.scheduling import steps

        steps.announce()

    @task
    def publish_incremental() -> None:
        from tvws.scheduling import steps

        steps.publish(daily=False)

    announce()
    publish_incremental()


tvws_catch_up()

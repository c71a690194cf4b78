"""When the snapshot or the registry has changed: build what changed, check it, and put it in service."""

from airflow.sdk import dag, task

from tvws.scheduling.defaults import BUILD_TIMEOUT, GRID, REGISTRY, SNAPSHOT, dag_options


@dag(schedule=SNAPSHOT | REGISTRY, doc_md=__doc__, **dag_options(retries=3))
def tvws_build() -> None:
    @task(outlets=[GRID], execution_timeout=BUILD_TIMEOUT)
    def build() -> str:
        from tvws.scheduling import steps

        return steps.build()

    build()


tvws_build()

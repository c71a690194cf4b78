"""Tasks that several DAGs have. Each imports its step when it runs."""

from collections.abc import Container

from airflow.sdk import task, task_group
from airflow.sdk.exceptions import AirflowFailException

from tvws.scheduling.defaults import REGISTRY


def pull_peers() -> None:
    """A pull for each peer, whose changes start a build without waiting for the other peers."""

    @task
    def peers() -> list[str]:
        from tvws.scheduling import steps

        return steps.peers()

    @task(map_index_template="{{ task.op_args[0] }}")
    def pull(code: str) -> None:
        from tvws.scheduling import steps

        steps.pull(code)

    # Also after a failure, since part of what the peer sent may have been applied.
    @task(outlets=[REGISTRY], trigger_rule="all_done")
    def announce() -> None:
        from tvws.scheduling import steps

        steps.announce()

    @task(trigger_rule="all_done")
    def review() -> None:
        from tvws.scheduling import steps

        steps.review()

    @task_group
    def peer(code: str) -> None:
        pull(code) >> announce()

    peer.expand(code=peers()) >> review()


def end_with_verdict(spared: Container[str] = ()) -> None:
    """Airflow judges a run by its last tasks, and ours carry on after a failure."""

    @task(trigger_rule="one_failed", retries=0, on_failure_callback=None)
    def verdict() -> None:
        raise AirflowFailException("a task of this run failed")

    last = verdict()
    [(operator, _)] = last.iter_references()
    assert operator.dag
    last.set_upstream(
        [each for each in operator.dag.tasks if each is not operator and each.task_id not in spared]
    )

"""Every three minutes: take each peer's new registrations (§15.715(l))."""

from datetime import timedelta

from airflow.sdk import dag

from tvws.scheduling.defaults import at, frequent_dag_options
from tvws.scheduling.tasks import end_with_verdict, pull_peers


# A file that takes longer than this is left to the hourly pull.
@dag(schedule=at("*/3 * * * *"), doc_md=__doc__, **frequent_dag_options(timedelta(minutes=2)))
def tvws_poll() -> None:
    pull_peers()
    end_with_verdict()


tvws_poll()

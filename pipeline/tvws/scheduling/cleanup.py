"""Removes the old runs of our DAGs from Airflow's database, and their logs. Airflow removes neither itself.

    python -m tvws.scheduling.cleanup [--keep-days N] [--daily]

It runs beside Airflow and not as a DAG, since a task has no access to that database.
"""

import argparse
import shutil
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

from tvws.times import now

DAG_IDS = ("tvws_build", "tvws_catch_up", "tvws_exchange", "tvws_fcc_sync", "tvws_poll", "tvws_refresh")

_AIRFLOW = [sys.executable, "-m", "airflow"]
# The other tables' rows belong to no DAG, so --dag-ids would not keep the cleaning to ours.
_OUR_TABLES = "dag_run,task_instance,task_instance_history,xcom,log,asset_event"


def clean(before: datetime) -> None:
    flags = (
        "--clean-before-timestamp",
        before.isoformat(),
        "--dag-ids",
        ",".join(DAG_IDS),
        "--tables",
        _OUR_TABLES,
    )
    subprocess.run([*_AIRFLOW, "db", "clean", *flags, "--skip-archive", "--yes"], check=True)
    from airflow.configuration import conf

    logs = Path(conf.get_mandatory_value("logging", "base_log_folder"))
    for run in (run for dag_id in DAG_IDS for run in logs.glob(f"dag_id={dag_id}/run_id=*")):
        if max(path.stat().st_mtime for path in (run, *run.rglob("*"))) < before.timestamp():
            shutil.rmtree(run)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keep-days", type=float, default=14, help="14 by default")
    parser.add_argument("--daily", action="store_true", help="go on, once a day")
    given = parser.parse_args()
    while True:
        clean(now() - timedelta(days=given.keep_days))
        if not given.daily:
            return
        time.sleep(timedelta(days=1).total_seconds())


if __name__ == "__main__":
    main()

"""The whole deployment under Airflow's own scheduler, as `make up` starts it."""

from infra.stack import Stack, free_port


def test_a_changed_fcc_file_and_a_peers_booking_each_change_the_answer_with_no_restart(
    deployment, postgres, tmp_path
):
    database = postgres.new_url().replace("postgresql:", "postgresql+psycopg:")
    environment = deployment.environment | {
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC": database,
    }
    with Stack(tmp_path, environment) as stack:
        stack.start_dask()
        lookup, (airflow, password) = stack.start_lookup(free_port()), stack.start_airflow(free_port())
        token = stack.web.post(
            f"{airflow}/auth/token", json={"username": "admin", "password": password}
        ).json()
        signed_in = {"headers": {"Authorization": f"Bearer {token['access_token']}"}, "timeout": 60}

        def runs():
            return stack.web.get(f"{airflow}/api/v2/dags/~/dagRuns", **signed_in).json()["dag_runs"]

        def settled(builds):
            found = runs()
            assert "failed" not in {each["state"] for each in found}
            done = [each["run_type"] for each in found if each["dag_id"] == "tvws_build"]
            return {each["state"] for each in found} == {"success"} and done.count(
                "asset_triggered"
            ) >= builds

        def free():
            return {10, 25, 44} & {
                *stack.web.get(f"{lookup}/v1/channels?lat=38.5&lon=-98.5").json()["channels"]
            }

        def run(dag):
            before = sum(each["dag_id"] == "tvws_build" for each in runs())
            address = f"{airflow}/api/v2/dags/{dag}/dagRuns"
            stack.web.post(address, json={"logical_date": None}, **signed_in).raise_for_status()
            stack.wait_for(f"the build that {dag} triggers", lambda: settled(before + 1))

        # Nothing is started by hand: a new deployment syncs and builds by itself.
        stack.wait_for("the first build", lambda: settled(1), 400)
        assert {each["dag_id"] for each in runs()} == {
            "tvws_fcc_sync",
            "tvws_exchange",
            "tvws_refresh",
            "tvws_build",
        }
        assert free() == {10, 44}

        deployment.license("KNEW", 10)
        run("tvws_fcc_sync")
        assert free() == {44}

        deployment.peer_books(44)
        run("tvws_exchange")
        assert free() == set()
        assert deployment.alerts == []

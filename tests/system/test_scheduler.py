"""The whole deployment under Airflow's own scheduler, as `make up` starts it."""

from infra.stack import Stack, free_port

HALL = "/v1/channels?lat=38.5&lon=-98.5"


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

        def builds():
            return sum(
                each["run_type"] == "asset_triggered" and each["state"] == "success" for each in runs()
            )

        def settled(free):
            states, answer = {each["state"] for each in runs()}, stack.web.get(f"{lookup}{HALL}")
            assert "failed" not in states
            return states == {"success"} and answer.ok and {10, 25, 44} & {*answer.json()["channels"]} == free

        def run(dag, free):
            before, address = builds(), f"{airflow}/api/v2/dags/{dag}/dagRuns"
            stack.web.post(address, json={"logical_date": None}, **signed_in).raise_for_status()
            stack.wait_for(f"the build that {dag} triggers", lambda: builds() > before and settled(free))

        # Nothing is started by hand: a new deployment syncs and builds by itself.
        stack.wait_for("the first grid", lambda: settled({10, 44}), 400)
        assert {each["dag_id"] for each in runs()} >= {"tvws_fcc_sync", "tvws_exchange", "tvws_refresh"}
        # So that only the assets can start a build, should the hour strike.
        pause = {"url": f"{airflow}/api/v2/dags/tvws_refresh", "json": {"is_paused": True}}
        stack.web.patch(**pause, **signed_in).raise_for_status()

        deployment.license("KNEW", 10)
        run("tvws_fcc_sync", free={44})
        deployment.peer_books(44)
        run("tvws_exchange", free=set())
        assert deployment.alerts == []

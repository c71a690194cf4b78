"""`tvws serve --refresh`, with no Airflow."""

from datetime import timedelta

import psutil

from infra.stack import Stack, free_port
from tests import town
from tvws.times import now


def test_a_sync_that_is_due_is_made_and_built(deployment, tmp_path):
    town.sync(deployment.home, settings=deployment.server.settings, time=now() - timedelta(days=7))
    town.build(deployment.home, None, bbox="-98.6,38.4,-98.4,38.6", start=now())
    assert deployment.offers(33)
    deployment.license("KNEW", 33)
    with Stack(tmp_path, deployment.environment) as stack:
        stack.start("lookup", "tvws", "serve", "--refresh", "--port", free_port())
        stack.wait_for("the new station in the grid", lambda: not deployment.offers(33))


def test_the_grid_and_the_peers_catch_up_by_themselves_and_nothing_outlives_the_service(deployment, tmp_path):
    town.sync(deployment.home, settings=deployment.server.settings)
    town.build(deployment.home, None, bbox="-98.6,38.4,-98.4,38.6", start=now())
    deployment.peer_books(33)
    with Stack(tmp_path, deployment.environment | {"TVWS_PEERS__BBBB__PASSWORD": "open sesame"}) as stack:
        service = stack.start("lookup", "tvws", "serve", "--refresh", "--port", free_port())
        stack.wait_for("the peer's booking in the grid", lambda: not deployment.offers(33))
        stack.wait_for("our full file", lambda: any(deployment.home.exchange.glob("outbox/*.ALL.*")))
        deployment.books(31)
        stack.wait_for("our booking in the grid", lambda: not deployment.offers(31))
        stack.wait_for("our booking in a file", lambda: any(deployment.home.exchange.glob("outbox/*.INC.*")))
        deployment.books(29)
        stack.wait_for("a job", psutil.Process(service.pid).children)
        jobs = psutil.Process(service.pid).children()
        service.terminate()
        assert service.wait(60) == 0 and not any(each.is_running() for each in jobs)

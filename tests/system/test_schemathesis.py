"""Generated requests to every route of the OpenAPI document."""

import subprocess
import sys
from pathlib import Path

from tests import radios, town
from tests.commands import serving
from tvws.times import now


def test_schemathesis_finds_no_server_error_and_no_answer_off_its_schema(
    town_home, tmp_path, scheduler, monkeypatch
):
    radios.certify(town_home, tmp_path)
    town.build(town_home, scheduler, start=now())
    token = radios.issue(town_home, "operator")
    monkeypatch.setenv("TVWS_RATE_LIMIT", "0")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with serving(town_home) as client:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{client.base_url}/openapi.json"]
        command += [
            "--checks",
            checks,
            "--seed",
            "1",
            "--max-examples",
            "40",
            "--suppress-health-check",
            "all",
        ]
        run = subprocess.run(
            [*command, "-H", f"Authorization: Bearer {token}"], capture_output=True, text=True
        )
    assert run.returncode == 0, run.stdout + run.stderr

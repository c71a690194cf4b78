"""Generated requests to every route of the OpenAPI document."""

import subprocess
import sys
from pathlib import Path

from tests import radios, town
from tests.commands import serving
from tvws.times import now

SETTINGS = """
seed = 1
suppress-health-check = ["all"]
generation.max-examples = 60

# Asked for more hours than remain, its right answer is "not ready".
[[operations]]
include-name = "GET /readyz"
checks.not_a_server_error.expected-statuses = ["2xx", "4xx", "503"]
"""


def test_schemathesis_finds_no_server_error_and_no_answer_off_its_schema(
    town_home, tmp_path, scheduler, monkeypatch
):
    radios.certify(town_home, tmp_path)
    town.build(town_home, scheduler, start=now())
    token = radios.issue(town_home, "operator")
    monkeypatch.setenv("TVWS_RATE_LIMIT", "0")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    with serving(town_home) as client:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{client.base_url}/openapi.json"]
        command += ["--checks", checks, "-H", f"Authorization: Bearer {token}"]
        run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr

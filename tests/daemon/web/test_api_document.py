"""The API against what describes it: its OpenAPI document, and the manual's examples."""

import json
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from daemon.settings.load import load_settings
from daemon.web.api.app import api_app
from daemon.web.site import Site
from tests.conftest import free_port, wait_for
from tests.daemon.conftest import day
from tests.daemon.web.test_api import new_token

MANUAL = Path(__file__).parents[3] / "docs" / "api.md"
CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def with_real_names(value):
    """Random names and numbers lead only to refusals, so most are turned into real ones."""
    if isinstance(value, list):
        return list(map(with_real_names, value))
    if not isinstance(value, dict):
        return value
    real = {"place": "North", "region": "North", "run": "latest", "date": str(day(0))}
    return {
        key: given % 3 + 1 if type(given) is int else real.get(key, given)
        for key, given in value.items()
        if key != "version"
    }


@pytest.mark.endurance
@pytest.mark.parametrize("role", [("planner",), ("region", "North")], ids=["planner", "region"])
def test_generated_requests_get_no_500_and_no_reply_that_breaks_the_document(agency, role):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    agency.cli("orders", "add", "--from", "North", "--to", "South", "--units", 4)
    for _ in range(3):
        agency.cli("requests", "add", "North", "--units", 5)
    headers = {"Authorization": f"Bearer {new_token(agency, 'system', *role)}"}
    api = api_app(Site(load_settings(None, ["web.api_per_minute=100000"])))
    document = api.test_client().get("/openapi.json").json
    assert document["openapi"].startswith("3.1.")
    schemathesis.openapi.from_dict(document).validate()
    schema = schemathesis.openapi.from_dict(document | {"servers": []})
    schema.app = api
    operations, statuses = [each.ok() for each in schema.get_all_operations()], Counter()
    assert len(operations) == len([*api.url_map.iter_rules()]) - 1

    for operation in operations:
        positive, negative = map(operation.as_strategy, GenerationMode)

        @seed(1)
        @settings(
            max_examples=int(os.environ.get("TEST_API_EXAMPLES", 25)),
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
            database=None,
            deadline=None,
        )
        @given(positive | negative)
        def call(case):
            for _ in range(2):
                answer = case.call_and_validate(headers=headers, checks=CHECKS)
                statuses[answer.status_code] += 1
                case.path_parameters = with_real_names(case.path_parameters)
                case.query, case.body = with_real_names(case.query), with_real_names(case.body)

        call()
    assert statuses.keys() >= {200, 404, 409, 422}
    assert len(agency.log()) > 10  # some were recorded


@pytest.fixture
def served(agency, started):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    port = free_port()
    _, log = started("--verbose", "web", "--port", port)
    wait_for(
        lambda: (
            subprocess.run(["curl", "-sf", url(port) + "/openapi.json"], capture_output=True).stdout
        )
    )
    return url(port), log


def url(port):
    return f"http://127.0.0.1:{port}/api/v1"


@pytest.mark.processes
def test_the_manuals_examples_work_with_curl(agency, served):
    (api, log), manual = served, MANUAL.read_text()
    setup, *examples = re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"

    def run(script, **variables):
        environment = os.environ | {"PATH": path} | variables
        return subprocess.check_output(["sh", "-ec", script], env=environment, text=True)

    token = run(setup).splitlines()[-1]
    warehouse = new_token(agency, "warehouse", "viewer")
    jobs = zip((*examples, examples[-1]), (token, warehouse, token, token), strict=True)
    _, orders, receipt, again = (json.loads(run(job, API=api, TOKEN=each)) for job, each in jobs)
    assert ([(o["id"], o["units"]) for o in orders], receipt) == ([(1, 35)], again)
    assert agency.cli("counts", "--json").json[0]["waiting"] == 3
    assert agency.cli("orders", "--json").json[0]["lost"] == 2
    assert token not in log.read_text()


@pytest.mark.processes
def test_the_server_refuses_a_large_request_as_a_problem_before_it_is_sent(served):
    headers = {"Content-Length": str(10**9)}
    with requests.Session() as caller:
        unsent = requests.Request("POST", f"{served[0]}/counts").prepare()
        unsent.headers.update(headers)
        answers = caller.send(unsent, timeout=60), caller.post(unsent.url, b" " * 3_000_000)
    for answer in answers:
        assert (answer.json()["status"], answer.headers["Content-Type"]) == (
            413,
            "application/problem+json",
        )

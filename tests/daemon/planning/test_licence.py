"""Gurobi against a licence server on loopback."""

import socket
from pathlib import Path

import pytest

from daemon.planning import licensed_solve
from daemon.planning.solver_client import end_idle
from model.allocation.problem import SolverOptions
from model.errors import Failure
from tests.conftest import text
from tests.daemon.web.test_web import client
from tests.model.problems import problem, random_problem

SMALL = problem([[5, 5, 5]], stockpile=9)


@pytest.fixture
def silent_server(monkeypatch):
    """It accepts connections, and never says a word."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        file = Path("gurobi.lic").resolve()
        file.write_text(f"TOKENSERVER=127.0.0.1\nPORT={server.getsockname()[1]}\n")
        monkeypatch.setenv("GRB_LICENSE_FILE", str(file))
        monkeypatch.setattr(licensed_solve, "_no_licence", {})
        yield server


def test_auto_plans_on_highs_and_tells_the_operator(agency, smtp, silent_server):
    end_idle()  # a solver's process that was kept has the old environment
    limits = ("--set=solver.licence_seconds=0.5", "--set=solver.time_limit=0.4")
    try:
        result = agency.run(0, *smtp.flags(), "--set=mail.operators=op@example.org", *limits).json
    finally:
        end_idle()
    assert (result["solver"], result["expected_shortage"]) == ("highs", 70)
    assert "licence server did not answer" in " ".join(result["warnings"])
    assert "time limit" not in " ".join(result["warnings"])
    assert "this plan did not need it" in text(smtp.to("op@example.org")[0])
    assert "operator's attention" not in text(smtp.to("a@example.org")[0])
    assert "warning" not in smtp.subjects()[0]


def test_the_wait_is_added_to_the_deadline_and_is_not_repeated(silent_server):
    extensions = []
    for _ in range(2):
        assert licensed_solve.solve_licensed(
            SMALL, SolverOptions("auto"), 60, 0.1, extensions.append
        ).fallback
    assert sum(extensions) == pytest.approx(0.1, abs=0.01)


def test_a_server_that_is_away_is_quoted(silent_server):
    silent_server.close()
    plan = licensed_solve.solve_licensed(SMALL, SolverOptions("auto"), 60, 60)
    assert (plan.solver, "token server" in plan.fallback) == ("highs", True)


def test_an_expired_trial_is_no_news_but_an_expired_licence_is(monkeypatch):
    import gurobipy

    def warning_once_expired(on):
        def refuse(**_):
            raise gurobipy.GurobiError(10009, f"License expired {on}")  # as under a later clock

        monkeypatch.setattr(gurobipy, "Env", refuse)
        monkeypatch.setattr(licensed_solve, "_no_licence", {})
        return licensed_solve.solve_licensed(SMALL, SolverOptions("auto"), 60, 60).fallback

    trial = next(Path(gurobipy.__file__).parent.rglob("gurobi.lic")).read_text()
    assert warning_once_expired(trial.partition("EXPIRATION=")[2][:10]) is None
    assert "expired 2021-01-01" in warning_once_expired("2021-01-01")


def test_gurobi_by_name_fails_with_the_cause_only_if_its_program_is_asked_for(silent_server):
    plan = licensed_solve.solve_licensed(SMALL, SolverOptions("gurobi"), 60, 0.1)
    assert (plan.route, "did not answer" in plan.fallback) == (("flow",), True)
    with pytest.raises(Failure, match="licence server did not answer"):
        licensed_solve.solve_licensed(SMALL, SolverOptions("gurobi", "milp"), 0.1, 0.1)


@pytest.mark.parametrize(
    ("method", "ran"), [("fast", "flow."), ("milp", "flow and a mixed-integer program on Gurobi.")]
)
def test_the_report_names_gurobi_only_if_it_ran(agency, method, ran):
    agency.run(0, "--set=solver.name=gurobi", f"--set=solver.method={method}")
    for report in (" ".join(agency.cli("show").out.split()), client().get("/").text):
        assert f"Solved by minimum-cost {ran}" in report
        assert ("Gurobi" in report) == (method == "milp")


def test_the_trial_licence_fails_no_plan_that_needs_no_licence():
    large = random_problem(1, regions=30, days=30, most=9)
    plan = licensed_solve.solve_licensed(large, SolverOptions("gurobi"), 60, 60)
    assert ("milp" in plan.route, plan.fallback) == (False, None)


def test_the_licence_is_given_back_after_a_solve(monkeypatch):
    import gurobipy

    made, new_model = [], gurobipy.Model

    def watched(env):
        made.append((env, new_model(env=env)))
        return made[-1][1]

    monkeypatch.setattr(gurobipy, "Model", watched)
    plan = licensed_solve.solve_licensed(SMALL, SolverOptions("gurobi", "milp"), 60, 60)
    assert (plan.solver, len(made)) == ("gurobi", 2)  # the licence's test, and the plan
    # Gurobi keeps the licence for as long as the environment or any of its models lives.
    for environment, model in made:
        with pytest.raises(gurobipy.GurobiError):
            model.optimize()
        with pytest.raises(gurobipy.GurobiError):
            new_model(env=environment)

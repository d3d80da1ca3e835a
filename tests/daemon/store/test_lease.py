"""One writer at a time, whatever becomes of the holder."""

import signal
import threading
from datetime import date

import pytest

from daemon.settings.load import load_settings
from daemon.store.lease import StoreBusy
from daemon.store.store import open_store
from model.ledger.decisions import Decision
from tests.conftest import wait_for
from tests.daemon.conftest import day

pytestmark = pytest.mark.usefixtures("database")
# With this, a test that had to wait for the lease to run out would never end in time.
PATIENT = ("--set", "store.lease_seconds=1200")


def test_runs_that_start_together_on_a_new_database_make_one_plan_and_one_mail(
    agency, smtp, started
):
    runs = [started("run", "--date", day(0), *smtp.flags())[0] for _ in range(3)]
    assert [run.wait(120) for run in runs] == [0, 0, 0]
    assert (agency.history(), agency.ledger(), len(smtp.received)) == (
        ["planned"],
        [("assumed", 35)],
        1,
    )


def test_a_dead_holder_on_this_host_is_taken_over_without_waiting(agency, held_run, caplog):
    process, _, _ = held_run(*PATIENT)
    process.kill()
    wait_for(lambda: process.status() == "zombie")
    assert agency.orders(0, *PATIENT) == {"North": 35}
    assert "Waiting" not in caplog.text


def test_a_live_holder_keeps_the_lease_for_longer_than_it_lasts(agency, held_run):
    short = ("--set", "store.lease_seconds=3")
    process, _, go = held_run(*short)
    threading.Timer(7, go.set).start()
    assert "planned already" in agency.run(0, *short).err
    assert process.wait(60) == 0


def test_a_silent_holder_on_another_host_is_waited_for_and_then_replaced(agency, caplog):
    agency.run(0)
    agency.sql("update lease set token = 'theirs', host = 'elsewhere', pid = 999999")
    agency.run(1, "--set", "store.lease_seconds=1")
    assert "Waiting for ventplan on elsewhere" in caplog.text
    assert agency.sql("select token from lease") == [(None,)]


def test_a_frozen_holder_that_wakes_stores_and_sends_nothing(agency, smtp, held_run):
    process, log, go = held_run(*PATIENT, *smtp.flags())
    process.send_signal(signal.SIGSTOP)
    agency.run(0, "--set", "store.lease_seconds=1", *smtp.flags())
    go.set()
    process.send_signal(signal.SIGCONT)
    assert process.wait(120) == 1
    assert "took over" in log.read_text()
    assert (agency.history(), agency.ledger(), len(smtp.received)) == (
        ["planned"],
        [("assumed", 35)],
        1,
    )


def test_every_kind_of_write_needs_the_lease(agency):
    agency.run(0)
    with open_store(load_settings().store, write=True) as store:
        agency.sql("update lease set token = 'theirs'")
        with pytest.raises(StoreBusy):
            store.decisions.add([Decision("confirm", day(0), "")], store.ledger.orders(), None)
        with pytest.raises(StoreBusy):
            store.inputs.prune(date.max)
    assert agency.sql("select token from lease") == [("theirs",)]

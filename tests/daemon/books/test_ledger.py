"""The seams between one day and the next."""

import os
import random
from pathlib import Path

import pytest

from tests.conftest import free_port
from tests.daemon.conftest import day

NO_SERVER = (
    "--set",
    "mail.host=127.0.0.1",
    "--set",
    "mail.to=a@example.org",
    "--set",
    f"mail.port={free_port()}",
)
DATED = "region,date,ventilators"
pytestmark = pytest.mark.usefixtures("database")


def test_a_snapshot_that_never_changes_does_not_cause_a_second_shipment(agency):
    assert [agency.orders(n) for n in range(4)] == [{"North": 35}, {}, {}, {}]
    assert agency.on_site() == {"North": 135, "South": 100, "stockpile": 85}


def test_a_stale_count_beside_fresh_need_does_not_erase_deliveries(agency):
    for n in range(4):
        agency.inventory(
            "region,ventilators,in_use,waiting", f"North,100,25,{35 + n % 2}", "South,100,10,0"
        )
        agency.run(n)
    arrived = sum(
        o["units"]
        for o in agency.cli("orders", "--json").json
        if o["arrives"] <= str(day(3)) and o["region"] == "North"
    )
    assert agency.on_site()["North"] == 100 + arrived >= 135


def test_a_late_snapshot_is_rolled_forward_and_its_age_flagged(agency):
    agency.run(0)
    agency.inventory(DATED, f"North,{day(1)},100", f"South,{day(1)},100")
    assert "inventory is 4 days old" in agency.warnings(5)
    assert agency.on_site()["North"] == 135


def test_a_region_that_a_snapshot_skips_keeps_its_units(agency):
    agency.run(0)
    agency.inventory(DATED, f"South,{day(3)},100")
    assert "no count for North" in agency.warnings(3)
    assert agency.on_site()["North"] == 135


@pytest.mark.parametrize("counted_on", [1, 2, 3])
def test_a_snapshot_that_already_holds_an_arrival_does_not_double_it(agency, counted_on):
    agency.run(0)
    agency.inventory("region,ventilators", "North,135", "South,100")
    agency.run(counted_on)
    agency.run(4)
    assert agency.on_site()["North"] == 135


def test_a_count_that_differs_is_followed_and_shown(agency):
    agency.run(0)
    agency.inventory(DATED, f"North,{day(3)},130", f"South,{day(3)},100", f"stockpile,{day(3)},70")
    out = agency.cli("run", "--date", day(3)).out
    assert "North: counted 130 on 2024-03-04, expected 135" in out
    assert "stockpile: counted 70 on 2024-03-04, expected 80" in out
    assert "5 to North" in out


def test_missed_days_still_produce_and_are_listed(agency):
    agency.run(0)
    agency.run(3)
    assert agency.history() == ["planned", "missed", "missed", "planned"]
    assert agency.on_site()["stockpile"] == 100 + 4 * 5 - 35


def test_editing_supply_does_not_rewrite_the_past(agency):
    agency.run(0)
    warnings = agency.warnings(1, "--set", "supply.stockpile=999", "--set", "supply.production=50")
    assert "`ventplan counts enter stockpile`" in warnings
    assert agency.on_site()["stockpile"] == 100 + 5 + 50 - 35


def test_orders_whose_mail_never_left_lapse_and_are_never_sent_later(agency, smtp):
    agency.run(0, *NO_SERVER, expect=1)
    assert "have lapsed (send 35 to North)" in agency.warnings(1, *smtp.flags())
    assert agency.ledger() == [("lapsed", 0), ("assumed", 35)]
    agency.run(0, *smtp.flags())
    assert [subject.rpartition(";")[0] for subject in smtp.subjects()] == [
        "Ventilator plan 2024-03-02: about 35 waiting in North; send 35; 7-day shortage 70"
    ]


def test_force_replaces_undelivered_orders(agency):
    agency.run(0, *NO_SERVER, expect=1)
    agency.forecast(North=70, South=10)
    assert agency.orders(0, "--force") == {"North": 45}
    assert (agency.ledger(), agency.history()) == (
        [("replaced", 0), ("assumed", 45)],
        ["superseded", "planned"],
    )


def test_force_plans_on_top_of_delivered_orders_within_the_days_cap(agency, smtp):
    agency.run(0, *smtp.flags())
    agency.forecast(North=70, South=10)
    assert agency.orders(0, "--force", *smtp.flags(), "--set", "policy.daily_cap=42") == {
        "North": 7
    }
    assert agency.ledger() == [("assumed", 35), ("assumed", 7)]
    assert smtp.last["Subject"].startswith("[REVISED]")
    assert "send 35 to North" in " ".join(smtp.last.get_body("plain").get_content().split())


def test_a_run_for_a_past_date_changes_nothing_and_mails_nobody(agency, smtp):
    agency.run(0, *smtp.flags())
    agency.run(3, *smtp.flags())
    agency.forecast(North=90, South=10)
    assert "look back" in agency.warnings(1, *smtp.flags())
    assert "look back" in agency.warnings(0, "--force", *smtp.flags())
    assert (agency.ledger(), len(smtp.received)) == ([("assumed", 35)], 2)
    assert agency.cli("show", day(0), "--json").json["run"] == 1


def test_amended_and_cancelled_orders_change_the_next_plan(agency):
    agency.run(0)
    agency.cli("orders", "amend", 1, "--units", 20, "--note", "one pallet short")
    assert agency.orders(1) == {"North": 15}
    agency.cli("orders", "cancel", 2)
    assert agency.orders(2) == {"North": 15}
    assert agency.ledger() == [("amended", 20), ("cancelled", 0), ("assumed", 15)]
    assert "one pallet short" in agency.cli("orders").out
    assert "no order 9" in agency.cli("orders", "cancel", 9, expect=2).err
    assert "cannot arrive" in agency.cli("orders", "amend", 1, "--arrives", day(-1), expect=2).err


def test_the_shipments_feed_overrides_the_ledger_and_its_word_outlasts_it(agency):
    feed = ("--set", "shipments.source=shipped.csv")
    Path("shipped.csv").write_text("date,region,send,recall\n")
    agency.run(0, *feed)
    Path("shipped.csv").write_text(
        f"date;region;send;arrives\n{day(0)};NORTH;30;{day(1)}\n{day(0)};South;4;\n"
    )
    assert agency.orders(1, *feed) == {"North": 5}
    assert "Correct the feed" in agency.cli("orders", "cancel", 1, expect=2).err
    os.remove("shipped.csv")
    assert "shipments feed could not be used" in agency.warnings(2, *feed)
    assert agency.on_site() == {"North": 130, "South": 104, "stockpile": 115 - 39}


def test_an_ignored_region_leaves_the_plan(agency):
    agency.run(0)
    agency.run(1, "--set", "inventory.ignore=South")
    assert agency.position().names == ("North",)


@pytest.mark.parametrize("seed", range(6))
def test_units_are_conserved_through_any_mix_of_seams(agency, smtp, seed):
    """The truth is simulated from the mails alone: planners ship exactly what reaches them."""
    rng, today, shipped = random.Random(seed), 0, []

    def morning(region, n):
        return 100 + sum(
            units for name, units, left in shipped if name == region and left + 2 * (units > 0) < n
        )

    for step in range(9):
        seam = (
            rng.choice(["next", "next", "missed", "twice", "force", "past", "no mail"])
            if step
            else "twice"
        )
        today += {"next": 1, "missed": 3, "no mail": 1}.get(seam, 0)
        agency.forecast(North=rng.choice([0, 90]) + step, South=rng.choice([0, 70]))
        if step and rng.random() < 0.7 and seam in ("next", "missed", "no mail"):
            counted, regions = (
                today - rng.randint(0, 1),
                rng.choice([["North"], ["South"], ["North", "South"]]),
            )
            agency.inventory(
                DATED, *(f"{name},{day(counted)},{morning(name, counted)}" for name in regions)
            )
        flags = [
            *(NO_SERVER if seam == "no mail" else smtp.flags()),
            *["--force"] * (seam in ("force", "past")),
        ]
        mailed = len(smtp.received)
        orders = agency.orders(
            today - (seam == "past" and today > 0),
            *flags,
            "--set",
            "policy.shared_share=0.5",
            expect=seam == "no mail",
        )
        if len(smtp.received) > mailed:
            shipped += [(name, units, today) for name, units in orders.items()]
        assert agency.position().total == 300 + 5 * (today + 1)

    agency.run(today + 3, *smtp.flags())
    stock = {name: morning(name, today + 4) for name in ("North", "South")}
    assert agency.on_site() == stock | {"stockpile": 300 + 5 * (today + 4) - sum(stock.values())}


def shipped(*rows):
    Path("shipped.csv").write_text("\n".join(["date,region,send", *rows]) + "\n")
    return ("--set", "shipments.source=shipped.csv")


def test_todays_row_in_the_shipments_feed_never_brings_an_order_round_again(agency, smtp):
    flags = (*shipped(f"{day(0)},North,0"), *smtp.flags(), "--force")
    assert [agency.orders(0, *flags) for _ in range(2)] == [{"North": 35}, {}]
    shipped(f"{day(0)},North,35")
    agency.forecast(North=70, South=10)
    assert [agency.orders(0, *flags) for _ in range(2)] == [{"North": 10}, {}]
    assert "send 0 to North on 2024-03-01 (the ledger had 10)" in agency.warnings(1, *flags)


def test_an_order_that_leaves_a_day_late_counts_once(agency):
    agency.run(0)
    feed = shipped(f"{day(1)},North,35")
    assert "left on 2024-03-02" in agency.warnings(2, *feed)
    assert agency.warnings(3, *feed) == ""
    assert agency.on_site() == {"North": 135, "South": 100, "stockpile": 120 - 35}


def test_a_row_taken_out_of_the_shipments_feed_is_queried_until_it_is_zeroed(agency):
    agency.run(0)
    agency.run(1, *shipped(f"{day(0)},South,35"))
    assert "no longer lists send 35 to South" in agency.warnings(2, *shipped(f"{day(0)},North,35"))
    agency.run(3, *shipped(f"{day(0)},North,35", f"{day(0)},South,0"))
    assert agency.on_site() == {"North": 135, "South": 100, "stockpile": 120 - 35}


def test_an_unmailed_order_that_the_feed_confirms_is_not_said_to_have_lapsed(agency):
    agency.run(0, *NO_SERVER, expect=1)
    assert "lapsed" not in agency.warnings(1, *shipped(f"{day(0)},North,35"))
    assert agency.ledger() == [("confirmed", 35)]


def test_a_mended_column_mapping_takes_effect_on_an_unchanged_file(agency):
    agency.inventory("region,ventilators,working,owned", "North,160,100,100", "South,100,100,100")
    assert agency.orders(0) == {}
    mended = ("--set", "inventory.columns.ventilators=working")
    assert agency.orders(1, *mended) == {"North": 11}  # a tenth, while so large a fall is in doubt
    agency.cli("counts", "enter", "North", "--ventilators", 100, "--date", day(1), "--yes")
    assert agency.orders(2, *mended) == {"North": 35 - 11}


def test_planning_the_first_day_again_corrects_what_a_region_owns(agency):
    agency.inventory("region,ventilators", "North,300", "South,100")
    agency.run(0)
    agency.inventory("region,ventilators", "North,100", "South,100")
    assert agency.orders(0, "--force") == {"North": 35}
    assert agency.orders(3) == {}


@pytest.mark.parametrize(("alias", "name"), [("Nord=North", "North"), ("North=Nord", "Nord")])
def test_an_alias_joins_a_renamed_region_to_its_past(agency, alias, name):
    agency.run(0)
    agency.inventory("region,ventilators", "Nord,100", "South,100")
    assert "add an alias" in agency.warnings(1)
    for n in (2, 3):
        assert agency.warnings(n, "--set", f"aliases.{alias}") == ""
    assert agency.on_site() == {name: 135, "South": 100, "stockpile": 120 - 35}


def test_orders_in_a_report_that_could_not_be_filed_lapse(agency):
    Path("outbox").touch()
    agency.run(0, expect=1)
    os.remove("outbox")
    assert "have lapsed" in agency.warnings(1)


@pytest.mark.parametrize("tries", [(NO_SERVER, ()), ((), NO_SERVER)])
def test_orders_that_reached_the_folder_stand_though_their_mail_failed(agency, tries):
    for flags in tries:
        agency.run(0, *flags, expect=int(bool(flags)))
    assert agency.orders(1) == {}


def test_a_plan_is_not_mailed_after_a_later_day_has_failed(agency, smtp):
    agency.run(0, *NO_SERVER, expect=1)
    agency.run(1, *smtp.flags(), "--set", "regions.Nope.priority=2", expect=2)
    agency.run(0, *smtp.flags())
    assert [subject[:15] for subject in smtp.subjects()] == ["ventplan FAILED"]


def test_changing_an_order_whose_mail_is_owed_warns(agency):
    agency.run(0, *NO_SERVER, expect=1)
    assert "still owed" in agency.cli("orders", "cancel", 1).err


def test_only_the_first_plan_says_that_it_knows_no_earlier_orders(agency):
    assert ["First plan:" in agency.cli("run", "--date", day(n)).out for n in (0, 1)] == [
        True,
        False,
    ]


def test_units_that_the_feed_adds_today_do_not_stand_in_for_todays_order(agency, smtp):
    flags = (*shipped(f"{day(0)},North,25"), *smtp.flags(), "--force")
    assert [agency.orders(0, *flags) for _ in range(2)] == [{"North": 10}, {}]
    assert agency.ledger() == [("confirmed", 25), ("assumed", 10)]
    shipped(f"{day(0)},North,20")
    assert agency.orders(0, *flags) == {"North": 5}


def test_zeroing_a_row_that_was_taken_for_a_late_order_brings_that_order_back(agency):
    agency.run(0)
    agency.run(2, *shipped(f"{day(1)},North,35"))
    assert agency.orders(3, *shipped(f"{day(1)},North,0")) == {}
    assert agency.ledger() == [("assumed", 35), ("confirmed", 0)]


@pytest.mark.parametrize(
    ("arrives", "warning"),
    [(9, f"due {day(9)} (the ledger had 35, due {day(2)})"), (367, "more than 90 days after")],
)
def test_an_arrival_that_the_feed_moves_is_warned_of(agency, arrives, warning):
    agency.run(0)
    feed = shipped()
    Path("shipped.csv").write_text(f"date,region,send,arrives\n{day(0)},North,35,{day(arrives)}\n")
    assert warning in agency.warnings(1, *feed)


def test_an_arrival_in_the_wrong_year_cannot_be_entered(agency):
    agency.run(0)
    assert "cannot arrive" in agency.cli("orders", "amend", 1, "--arrives", day(367), expect=2).err


def test_a_fallback_left_behind_does_not_erase_deliveries(agency):
    Path("copy.csv").write_text(Path("inventory.csv").read_text())
    agency.run(0)
    agency.inventory("region,ventilators", "North,135", "South,100")
    agency.run(3)
    os.remove("inventory.csv")
    found = agency.run(5, "--set", "inventory.fallbacks=copy.csv").json
    assert found["schedule"] == []
    assert f"copy.csv: is the file first seen on {day(0)}" in " ".join(found["warnings"])


def test_a_note_that_reads_like_the_feeds_does_not_bring_a_cancelled_order_back(agency):
    agency.run(0)
    agency.cli("orders", "cancel", 1, "--note", f"left on {day(1)}, says the shipments feed")
    agency.run(2, *shipped(f"{day(1)},North,0"))
    assert agency.ledger()[0] == ("cancelled", 0)

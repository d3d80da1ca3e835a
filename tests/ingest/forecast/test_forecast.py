import io
from datetime import date, timedelta

import pandas as pd
import pytest

from ingest.feed_settings import ForecastFeed
from ingest.forecast.forecast_reader import ForecastFile
from ingest.table.region_day_array import Scope
from model.errors import InputError
from tests.ingest.files import START, document, forecast, intervals, zipped

IHME = "location_name,date_reported,ICUbed_mean,ICUbed_lower,ICUbed_upper"
IHME += ",InvVen_mean,InvVen_lower,InvVen_upper"
IHME_2022 = "location_name,date,icu_beds_mean,icu_beds_upper,icu_beds_lower"
ASSUMED = {"admission_share": 0.1, "stay_days": 7}


def first_day(reading):
    assert reading.findings.faults == []
    return reading.forecast.values[:, 0, 0].tolist()


def test_ihme_columns_go_by_name_for_each_resource():
    text = intervals(IHME, values="20,10,40,10,5,20")
    assert first_day(forecast(text)) == [5, 10, 20]
    assert first_day(forecast(text, resource="icu_beds")) == [10, 20, 40]


def test_an_ihme_zip_is_dated_by_its_folder():
    data = zipped(
        {
            "2030_04_11.02/Hospitalization_all_locs.csv": intervals(),
            "2030_04_11.02/sheet.pdf": "%PDF",
        }
    )
    assert forecast(data).issued == date(2030, 4, 11)


def test_icu_beds_stand_in_only_through_a_stated_ratio():
    text = intervals(IHME_2022, values="20,40,10")
    with pytest.raises(InputError, match=r"forecast\.icu_ratio"):
        forecast(text)
    reading = forecast(text, icu_ratio=0.5)
    assert first_day(reading) == [5, 10, 20]
    assert "0.5 ventilators per forecast ICU bed" in reading.findings.assumptions[0]


def test_a_mapping_reads_any_other_layout():
    columns = {"region": "Kanton", "date": "Tag", "lower": "p2", "mean": "Mittel", "upper": "p97"}
    assert first_day(forecast(intervals("Kanton,Tag,p2,Mittel,p97"), columns=columns)) == [
        5,
        10,
        20,
    ]


def test_weighted_scenarios_are_read_as_they_are():
    rows = [f"{s},A,{START},{need},{weight}" for s, need, weight in (("low", 1, 3), ("high", 9, 1))]
    found = forecast("scenario,region,date,need,weight\n" + "\n".join(rows), ("A",)).forecast
    assert (found.kind, found.values.ravel().tolist(), found.levels.tolist()) == (
        "scenarios",
        [1, 9],
        [0.75, 0.25],
    )


GEORGIAS = "location_name,location_id,date,lower,mean,upper\n" + "".join(
    f"{place},{START + timedelta(day)},{n},{n},{n}\n"
    for place, n in (("Georgia,35", 1), ("Georgia,533", 2), ("Ohio,558", 3), ("Armenia,33", 4))
    for day in range(5)
)


def test_two_places_with_one_name_are_told_apart():
    assert first_day(forecast(GEORGIAS, ("Georgia", "Ohio"))) == [2, 2, 2]
    assert "Georgia (35)" in forecast(GEORGIAS, ("Armenia", "Georgia")).findings.faults[0]
    chosen = forecast(GEORGIAS, ("Armenia", "Georgia"), aliases={"Georgia (35)": "Georgia"})
    assert chosen.forecast.values[1, :, 0].tolist() == [4, 1]


def test_two_places_that_cannot_be_told_apart_are_refused():
    with pytest.raises(InputError, match='"Georgia" has two different series'):
        forecast(GEORGIAS.replace("location_id", "x"), ("Georgia", "Ohio"))


def test_a_region_without_a_forecast_is_named_with_a_guess():
    fault = forecast(intervals(regions=["North Dakota", "B"]), ("B", "N. Dakota")).findings.faults[
        0
    ]
    assert 'no rows for "N. Dakota". Did you mean "North Dakota"?' in fault


def test_a_mean_just_above_upper_widens_the_interval():
    reading = forecast(intervals(values="0,16,2"))
    assert first_day(reading) == [0, 16, 16]
    assert "widened" in reading.findings.notes[0]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (intervals(values="20,10,5"), "lower is above upper"),
        (intervals(values="50,200,100"), "mean is far outside"),
        (intervals().replace("5,10", "-5,10", 1), "row 2: a count of patients is negative"),
        (intervals() + f"A,{START},5,11,20\n", "rows 2, 8: different values"),
        (intervals().replace("B,2030-04-14,5,10,20\n", ""), "missing for B on 2030-04-14"),
        (intervals().replace("B,2030-04-15,5,10,20\n", ""), "missing for B on 2030-04-15"),
        (intervals().replace("10", "-999999", 1), "missing for A on 2030-04-13"),
        (intervals().replace("2030-04-14", "2030-04-41", 1), "missing for A on 2030-04-14"),
    ],
)
def test_harmful_faults_are_named(text, fault):
    assert fault in forecast(text).findings.faults[0]


def test_only_the_regions_and_days_being_planned_are_judged():
    rubbish = f"C,{START},9,x,-1\nA,2030-04-12,9,x,-1\nA,2030-04-16,9,x,-1\nC,never,1,1,1\n"
    assert first_day(forecast(intervals() + rubbish)) == [5, 10, 20]


def test_the_forecast_ends_where_the_file_does():
    assert forecast(intervals(), days=30).forecast.days == 3
    with pytest.raises(InputError, match="covers 2030-04-13 to 2030-04-15"):
        forecast(intervals(), start=date(2030, 5, 1))


def hub(weeks=(700, 700, 1400), levels=((0.1, 0.5), (0.5, 1), (0.9, 2)), kind="quantile"):
    rows = [
        f"{START},06,{h},wk inc flu "
        f"hosp,{START + timedelta(7 * h)},{kind},{level},{admissions * factor}"
        for h, admissions in enumerate(weeks)
        for level, factor in levels
    ]
    others = [
        f"{START},06,-1,wk flu hosp rate change,{START},pmf,stable,0.3",
        f"{START},06,,peak inc flu hosp,,quantile,0.5,9999",
    ]
    header = (
        "reference_date,location,horizon,target,target_end_date,output_type,output_type_id,value"
    )
    return "\n".join([header, *others, *rows]) + "\n"


def from_hub(data, **options):
    return forecast(data, ("California",), START - timedelta(3), 30, **ASSUMED | options)


def test_quantiles_0_and_1_are_left_out():
    levels = ((0.1, 0.5), (0.5, 1), (0.9, 2))
    with_ends = from_hub(hub(levels=((0, 0), *levels, (1, 90)))).forecast
    assert with_ends.levels.tolist() == [0.1, 0.5, 0.9]
    assert (with_ends.values == from_hub(hub(levels=levels)).forecast.values).all()
    with pytest.raises(InputError, match="only quantiles 0 and 1"):
        from_hub(hub(levels=((0, 0), (1, 90))))


@pytest.mark.parametrize("columns", ["run_grouping,stochastic_run", "draw,replicate", "a,b"])
def test_samples_may_be_numbered_by_other_columns(columns):
    def numbered(*ids):
        return hub(levels=list(zip(ids, (1, 2, 3, 4), strict=True)), kind="sample")

    lines = numbered("NA,1,1", "NA,1,2", "NA,2,1", "NA,2,2").splitlines()
    text = "\n".join([lines[0].replace("_id,", f"_id,{columns},"), *lines[3:]])
    options = {}
    if columns == "a,b":
        with pytest.raises(InputError, match=r"forecast\.columns\.sample"):
            from_hub(text)
        options = {"columns": {"sample": ["a", "b"]}}
    right = from_hub(numbered(1, 2, 3, 4)).forecast.values
    assert (from_hub(text, **options).forecast.values == right).all()


def test_weekly_admissions_become_patients_counting_those_admitted_earlier():
    reading = from_hub(hub())
    assert first_day(reading) == pytest.approx([35, 70, 140])
    assert reading.forecast.values[1, 0, 10:] == pytest.approx(
        [70, 80, 90, 100, 110, 120, 130, 140]
    )
    assert (reading.forecast.levels.tolist(), reading.issued) == ([0.1, 0.5, 0.9], START)
    assert (
        "10% of admitted patients need a unit, each for 7 days" in reading.findings.assumptions[0]
    )


def test_a_hub_file_needs_its_assumptions_stated():
    with pytest.raises(InputError, match=r"forecast\.admission_share.*forecast\.stay_days"):
        forecast(hub(), ("California",))


def test_parquet_reads_like_csv():
    frame = pd.read_csv(
        io.StringIO(hub()), dtype={"location": str}, parse_dates=["target_end_date"]
    )
    assert (from_hub(frame.to_parquet()).forecast.values == from_hub(hub()).forecast.values).all()


def test_samples_become_scenarios():
    found = from_hub(hub(levels=(("s1", 1), ("s2", 3)), kind="sample")).forecast
    assert (found.kind, found.values[:, 0, 0].tolist()) == ("scenarios", pytest.approx([70, 210]))


def test_the_older_hub_format_has_daily_admissions():
    rows = [
        f"06,{day} day ahead inc hosp,{START + timedelta(day)},{START},{kind},{level},{value}"
        for day in range(1, 6)
        for kind, level, value in (
            ("quantile", 0.25, 50),
            ("quantile", 0.75, 100),
            ("point", "NA", 75),
        )
    ]
    rows.append(f"06,1 wk ahead inc death,{START},{START},quantile,0.5,1")
    text = "location,target,target_end_date,forecast_date,type,quantile,value\n" + "\n".join(rows)
    assert first_day(forecast(text, ("California",), **ASSUMED)) == pytest.approx([35, 70])


def test_slightly_crossed_quantiles_are_repaired_and_badly_crossed_ones_are_faults():
    slight = from_hub(hub(levels=((0.1, 1.02), (0.5, 1), (0.9, 2))))
    assert first_day(slight) == pytest.approx([70, 71.4, 140])
    assert "well below" in from_hub(hub(levels=((0.1, 2), (0.5, 1), (0.9, 3)))).findings.faults[0]


def test_two_admission_targets_need_one_to_be_named():
    both = hub() + hub(weeks=(70, 70, 70)).replace("flu", "rsv").partition("\n")[2]
    with pytest.raises(InputError, match=r"forecast\.target"):
        from_hub(both)
    assert first_day(from_hub(both, target="wk inc rsv hosp"))[1] == pytest.approx(7)


def in_groups(column, **groups):
    frames = [
        pd.read_csv(
            io.StringIO(hub(levels=((f"{name}1", factor),), kind="sample")), dtype=str
        ).assign(**{column: name})
        for name, factor in groups.items()
    ]
    return pd.concat(frames).to_csv(index=False)


def test_of_several_age_groups_only_all_ages_is_read():
    found = from_hub(in_groups("age_group", **{"0-130": 1, "0-4": 0.1})).forecast
    assert found.values[:, 0, 0].tolist() == pytest.approx([70])


@pytest.mark.parametrize("column", ["age_group", "model_id", "scenario_id"])
def test_samples_of_different_series_are_never_pooled(column):
    with pytest.raises(InputError, match="more than one"):
        from_hub(in_groups(column, a=1, b=2))


@pytest.mark.parametrize("target", ["wk inc flu hosp per 100k", "Flu hospital admissions pct"])
def test_a_rate_is_not_taken_for_a_count(target):
    with pytest.raises(InputError, match=r"forecast\.target"):
        from_hub(hub().replace("wk inc flu hosp", target))


def test_a_skipped_week_at_the_edge_of_the_plan_is_a_gap():
    skipped = START + timedelta(7)
    text = "\n".join(line for line in hub().splitlines() if f",{skipped}," not in line)
    reading = forecast(text, ("California",), skipped, 7, **ASSUMED | {"stay_days": 5})
    assert f"missing for California on {skipped}" in reading.findings.faults[0]


@pytest.mark.parametrize("named", [{}, {"target": "wk inc flu prop ed visits"}])
def test_a_share_of_visits_is_neither_recommended_nor_planned_on(named):
    with pytest.raises(InputError, match="has no admissions target"):
        from_hub(hub().replace("wk inc flu hosp", "wk inc flu prop ed visits"), **named)


def test_where_picks_one_of_several_models():
    found = from_hub(in_groups("model_id", a=1, b=2), where={"model_id": "b"}).forecast
    assert found.values[:, 0, 0].tolist() == pytest.approx([140])


def by_horizon(origin=START, first=0, target="wk inc flu hosp"):
    frame = pd.read_csv(io.StringIO(hub()), dtype={"location": str})[2:]
    frame = frame.assign(origin_date=origin, horizon=frame.horizon + first, target=target)
    return frame.drop(columns=["reference_date", "target_end_date"]).to_csv(index=False)


@pytest.mark.parametrize(
    "text", [by_horizon(), by_horizon(START - timedelta(6), 1)], ids=["saturday", "sunday"]
)
def test_target_dates_follow_from_origin_and_horizon(text):
    assert (from_hub(text).forecast.values == from_hub(hub()).forecast.values).all()


def test_a_horizon_of_unknown_unit_needs_it_stated():
    text = by_horizon(target="inc hosp")
    with pytest.raises(InputError, match=r"forecast\.horizon_unit"):
        from_hub(text)
    assert first_day(from_hub(text, horizon_unit="weeks")) == pytest.approx([35, 70, 140])


def test_a_replay_does_not_see_the_round_that_is_named_for_the_coming_saturday():
    last_week = hub().replace(f"{START},06", f"{START - timedelta(7)},06")
    feed = ForecastFeed(**ASSUMED)
    file = ForecastFile(document(last_week + hub().partition("\n")[2]), feed, {})
    scopes = (Scope(("California",), START - timedelta(2), 7, replayed=r) for r in (False, True))
    assert [file.select(scope).issued for scope in scopes] == [START, START - timedelta(7)]

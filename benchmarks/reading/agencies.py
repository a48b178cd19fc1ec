"""Look-alikes of twelve agencies' exports: is each read right, asked about or misread?

    python benchmarks/reading/agencies.py

Only the headers follow the agencies; the counts are simulated. A refusal counts as "asked" if the
command that it prints gives the known counts, with at most its placeholders filled in.
"""

import io
import json
import shlex
import tempfile
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout, suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from epirhythm.cli.main import main

DAYS = pd.date_range("2022-01-03", periods=40, freq="7D")
PLACES = ["Alden", "Brook", "Carver", "Dunmore"]


def exports():
    """Each agency's table, its regions and total, and what a user would put for a placeholder."""
    rng = np.random.default_rng(0)
    season = 1.2 + np.sin(np.arange(40) / 5)
    counts = rng.poisson(np.outer(season, [30, 55, 18, 80]))
    t = pd.DataFrame(counts, DAYS.rename("day"), pd.Index(PLACES, name="place")).stack()
    t = t.rename("n").reset_index()
    t["code"] = t.place.map({name: 11 + at for at, name in enumerate(PLACES)})
    t["week"], t["dead"] = t.day.dt.isocalendar().week, rng.binomial(t.n, 0.05)
    t["sum"], t["tests"] = t.groupby("place").n.cumsum(), t.n * 4 + rng.poisson(300, len(t))
    total, one = int(t.n.sum()), t[t.place == "Alden"]
    nation = t.groupby(["day", "week"], as_index=False)[["n", "dead", "sum"]].sum()
    both = pd.concat([t, nation.assign(place="Whole", code=1)], ignore_index=True)
    people = t.loc[t.index.repeat(t.n)].reset_index(drop=True)
    size = len(people)

    def table(header, *columns):
        return pd.DataFrame(dict(zip(header.split(","), columns, strict=True)))

    def week(rows):
        return rows.day.dt.strftime("%G-W%V")

    yield "Singapore", pd.concat(
        table("epi_week,disease,no._of_cases", week(one), name, n)
        for name, n in (("Dengue Fever", one.n), ("HFMD", one.tests))
    ), 1, one.n.sum(), {"--where": "disease=Dengue Fever"}  # fmt: skip
    yield "Italy", table(
        "data,stato,codice_regione,denominazione_regione,lat,long,ricoverati_con_sintomi,"
        "terapia_intensiva,totale_positivi,nuovi_positivi,deceduti,totale_casi,tamponi",
        t.day.dt.strftime("%FT17:00:00"), "ITA", t.code, t.place, t.code + 30.25, t.code + 0.75,
        t.n // 3, t.n // 9, t.n * 2 + t.dead, t.n, t.groupby("place").dead.cumsum(), t["sum"],
        t.groupby("place").tests.cumsum(),
    ), 4, total, {"--count": "nuovi_positivi"}  # fmt: skip
    yield "Switzerland", pd.concat(
        table(
            "valueCategory,temporal,temporal_type,georegion,georegion_type,sex,value,pop,incValue",
            "cases", week(both), "iso_week", both.place,
            np.where(both.code > 1, "canton", "country"), sex, n, both.code * 9000, n / 7,
        )
        for sex, n in (("all", both.n), ("male", both.n // 2), ("female", -(-both.n // 2)))
    ), 4, total, {}  # fmt: skip
    yield "Malaysia", table(
        "date,state,cases_import,cases_new,cases_recovered,cases_active,cases_0_4,cases_5_11",
        t.day, t.place, t.dead, t.n, t.n - t.dead, t.n * 2 + 3, t.n // 7, t.n // 5,
    ), 4, total, {"--count": "cases_new"}  # fmt: skip
    yield "Scotland", table(
        "Date,HB,HBName,DailyPositive,CumulativePositive,CrudeRatePositive,DailyDeaths",
        both.day.dt.strftime("%Y%m%d"), "S080000" + both.code.astype(str), both.place, both.n,
        both["sum"], both["sum"] / 7.3, both.dead,
    ), 4, total, {"--count": "DailyPositive"}  # fmt: skip
    yield "New York City", table(
        "date_of_interest,CASE_COUNT,PROBABLE_CASE_COUNT,HOSPITALIZED_COUNT,DEATH_COUNT,"
        "CASE_COUNT_7DAY_AVG,BX_CASE_COUNT,BX_DEATH_COUNT",
        nation.day.dt.strftime("%m/%d/%Y"), nation.n, nation.n // 6, nation.n // 9, nation.dead,
        nation.n.rolling(3, min_periods=1).mean().round(), one.n.to_numpy(), one.dead.to_numpy(),
    ), 1, total, {"--count": "CASE_COUNT"}  # fmt: skip
    yield "Colombia", table(
        "COD_EVE,Nombre_evento,SEMANA,ANO,COD_DPTO_O,COD_MUN_O,Departamento_ocurrencia,"
        "Municipio_ocurrencia,conteo",
        210, "DENGUE", t.week, 2022, t.code // 2, t.code * 101,
        np.where(t.code < 12, "NORTE", np.where(t.code < 14, "SUR", "ESTE")), t.place, t.n,
    ), 4, total, {"--count": "conteo"}  # fmt: skip
    yield "Peru", table(
        "departamento,enfermedad,ano,semana,diagnostico,tipo_diagnostico,ubigeo,edad,tipo_edad,sexo",
        people.place, "DENGUE", 2022, people.week, "A97.0", rng.choice(["C", "P"], size),
        people.code * 10101, rng.integers(1, 12, size), rng.choice(["A", "M"], size),
        rng.choice(["F", "M"], size),
    ), 4, total, {}  # fmt: skip
    yield "New South Wales", table(
        "notification_date,postcode,lhd_2010_code,lhd_2010_name,lga_code19,lga_name19",
        people.day + pd.to_timedelta(rng.integers(0, 7, size), "D"),
        2000 + people.code * 10 + rng.integers(0, 3, size), "X7" + people.code.astype(str),
        people.place, people.code * 1000, people.place + " (A)",
    ), 4, total, {"--region": "lhd_2010_name"}  # fmt: skip
    rows = people.assign(
        town=people.place + rng.choice(list("東西南北中"), size), sex=rng.choice(["F", "M"], size),
        abroad=rng.choice([0, 1], size, p=[0.9, 0.1]), age=rng.choice(["5~9", "45~49"], size),
    ).groupby(["week", "place", "town", "sex", "abroad", "age"], as_index=False).size()  # fmt: skip
    yield "Taiwan", table(
        "確定病名,發病年份,發病週別,縣市,鄉鎮,性別,是否為境外移入,年齡層,確定病例數",
        "061", 2022, rows.week, rows.place, rows.town, rows.sex, rows.abroad, rows.age,
        rows["size"],
    ), 20, total, {"--repeats": "sum"}  # fmt: skip
    yield "Netherlands", pd.concat(
        table(
            "Version,Date_of_report,Date_of_publication,Municipality_name,Province,"
            "Total_reported,Hospital_admission,Deceased",
            2, "2022-11-01 10:00:00", t.day, t.place, "Fryslân", n, n // 8, n // 20,
        )
        for n in (t.n - t.n // 5, t.n // 5)
    ), 4, total, {"--count": "Total_reported", "--repeats": "sum"}  # fmt: skip
    yield "England", pd.concat(
        table(
            "theme,topic,geography_type,geography,metric,sex,age,year,epiweek,date,metric_value",
            "infectious_disease", "COVID-19", "UKHSA Region", t.place, metric, "all", "all", 2022,
            t.week, t.day, n,
        )
        for metric, n in (
            ("COVID-19_deaths_ONSByWeek", t.dead), ("COVID-19_cases_casesByWeek", t.n),
        )
    ), 4, total, {"--where": "metric=COVID-19_cases_casesByWeek"}  # fmt: skip


def run(arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), suppress(SystemExit):
        main(arguments)
    return json.loads(out.getvalue() or "null"), err.getvalue()


def outcome(path, regions, total, fill):
    facts, message = run(["read", str(path), "--json"])
    kind = "right"
    if facts is None:
        kind, last = "asked", message.splitlines()[-1].strip()
        if not last.startswith("epirhythm "):
            return "refused"
        pairs = pairwise(shlex.split(last))
        facts, _ = run([fill.get(flag, word) if "<" in word else word for flag, word in pairs])
        if facts is None:
            return "refused"
    if (facts["regions"], facts["periods"], facts["total"]) == (regions, len(DAYS), total):
        return kind
    if (facts["regions"], facts["periods"], facts["total"]) == (1, len(DAYS), total):
        return "right, but as one region"
    return "misread" if kind == "right" else "misread by the printed command"


def outcomes():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.csv"
        for name, table, *answer in exports():
            table.to_csv(path, index=False)
            yield name, outcome(path, *answer)


if __name__ == "__main__":
    found = dict(outcomes())
    print(*(f"{name}: {kind}" for name, kind in found.items()), sep="\n")
    print(dict(Counter(found.values())))

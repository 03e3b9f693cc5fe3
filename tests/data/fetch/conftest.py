"""A loopback server that stands in for the three services, with invented countries' numbers."""

import gzip
import json
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from fitkit.data.fetch import download, world_bank

PLACE = "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,"
PLACE += "Location,VarID,Variant,Time"
AGES = ",MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan"
PLACES = {
    "WLD": "1,900,,,,1,1,World,0,World",
    "ESP": '2,724,"1,2",ESP,ES,724,4,Country/Area,925,Spain',
    "NAM": "3,516,,NAM,NA,516,4,Country/Area,913,Namibia",
    "TWN": '4,158,,TWN,TW,158,4,Country/Area,906,"China, Taiwan Province of China"',
}
YEARS = range(2008, 2026)


@cache
def history(code):
    """By year: people on 1 January and deaths (sex, age), fertility by group, births, migrants."""
    random = np.random.default_rng(list(code.encode()))
    age = np.arange(101)
    risk = np.minimum(0.0003 + np.array([[2e-5], [4e-5]]) * np.exp(0.095 * age), 0.5)
    people = np.round(1000 * (len(code) + ord(code[0])) * np.cumprod(1 - risk, axis=1))
    schedule = np.array([1, 20, 70, 110, 100, 50, 12, 2, 0.1]) / 1000
    years = {}
    for step, year in enumerate(YEARS):
        fertility = np.round(schedule * (1 - 0.006 * step + 0.01 * random.normal()), 6)
        births = round(people[0, 10:55] @ np.repeat(fertility, 5))
        deaths = np.round(people * risk * (1 - 0.01 * step + 0.01 * random.normal()))
        migrants = np.round(people * 0.002 * (1 + 0.2 * random.normal()))
        years[year] = (people, deaths, fertility, births, migrants.sum())
        left = people - deaths + migrants
        people = np.column_stack([np.round(births * np.array([100, 105]) / 205), left[:, :100]])
        people[:, 100] += left[:, 100]
    return years


def by_age(which, years, middle):
    for code, place in PLACES.items():
        for year in years:
            female, male = history(code)[year][which] / 1000
            for age in range(101):
                group = f"{age},{age},1" if age < 100 else "100+,100,-1"
                values = f"{male[age]:.3f},{female[age]:.3f},{male[age] + female[age]:.3f}"
                yield f"{place},2,Medium,{year},{year}{middle},{group},{values}"


def fertility():
    for code, place in PLACES.items():
        for variant, factor in (("2,Medium", 1000), ("3,High", 1200)):
            for year in YEARS:
                for low, rate in zip(range(10, 55, 5), history(code)[year][2], strict=True):
                    group = f"{low}-{low + 4},{low},5"
                    yield f"{place},{variant},{year},{year}.5,{group},{rate * factor:.3f},11.1,2.5"


def indicators():
    for code, place in PLACES.items():
        for year, (_, _, rates, births, migrants) in history(code).items():
            values = f"{births / 1000:.3f},{5 * rates.sum():.4f},105,80.1,78.2,82.3"
            yield f"{place},2,Medium,{year},{values},{migrants / 1000:.3f}"


@cache
def files():
    people = f"{AGES},PopMale,PopFemale,PopTotal"
    un = {
        "Population1JanuaryBySingleAgeSex_Medium_1950-2023": (people, by_age(0, YEARS[:-2], "")),
        "Population1JanuaryBySingleAgeSex_Medium_2024-2100": (people, by_age(0, YEARS[-2:], "")),
        "DeathsBySingleAgeSex_Medium_1950-2023": (
            f"{AGES},DeathMale,DeathFemale,DeathTotal",
            by_age(1, YEARS[:-2], ".5"),
        ),
        "Fertility_by_Age5": (f"{AGES},ASFR,PASFR,Births", fertility()),
        "Demographic_Indicators_Medium": (
            ",Births,TFR,SRB,LEx,LExMale,LExFemale,NetMigrations",
            indicators(),
        ),
    }
    served = {
        f"/un/WPP2024_{name}.csv.gz": gzip.compress(
            "\r\n".join([PLACE + columns, *rows, ""]).encode("utf-8-sig"), 1
        )
        for name, (columns, rows) in un.items()
    }
    years = range(2005, 2024)
    lines = ["iso3,country,hdicode,region," + ",".join(f"hdi_{year}" for year in years)]
    for place in ("CIV,Côte d'Ivoire", "ESP,Spain", "NAM,Namibia", "ZZK.WORLD,World"):
        values = (f"{0.7 + 0.005 * (year - 2005) + 0.001 * (year % 2):.3f}" for year in years)
        lines.append(f"{place},High,," + ",".join(values))
    name = "/undp/HDR25_Composite_indices_complete_time_series.csv"
    return served | {name: "\n".join(lines).encode("cp1252")}


def world_bank_reply(path, query):
    known = {"ESP": "Spain", "NAM": "Namibia", "EUU": "European Union"}
    if path == "/wb/country":
        records = [{"id": code, "name": name} for code, name in known.items()]
    else:
        *_, countries, _, indicator = path.split("/")
        codes = list(known) if countries == "all" else countries.split(";")
        if not set(codes) <= set(known):
            return [{"message": [{"id": "120", "key": "Invalid value", "value": "Not valid"}]}]
        records = [
            {
                "indicator": {"id": indicator, "value": "A name"},
                "country": {"id": code[:2], "value": known[code]},
                "countryiso3code": code,
                "date": str(year),
                "value": None if year == 2025 else year / 100 + len(known[code]),
            }
            for code in codes
            for year in range(2025, 2013, -1)
        ]
    # Shorter pages than were asked for, to need several.
    page, size = int(query["page"][0]), 10
    about = {
        "page": page,
        "pages": -(-len(records) // size),
        "per_page": "10",
        "total": len(records),
    }
    return [about, records[size * (page - 1) : size * page]]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        address = urlsplit(self.path)
        body = files().get(address.path)
        if address.path.startswith("/wb/"):
            body = json.dumps(world_bank_reply(address.path, parse_qs(address.query))).encode()
        for part, faults in self.server.faults.items():
            if part in self.path and faults:
                return faults.pop(0)(self, body)
        self.reply(body or b"", 200 if body else 404)

    def reply(self, body, status=200, length=None, **headers):
        self.send_response(status)
        self.send_header("Content-Length", str(length or len(body)))
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """In every test here, so that none can reach a real service.

    `faults` maps a part of an address to what is done with its next requests.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as made:
        made.requests, made.faults, made.pauses, made.history = [], {}, [], history
        made.closing = threading.Event()
        made.base = f"http://127.0.0.1:{made.server_port}"
        for name, path in (("UN", "un"), ("UNDP", "undp"), ("WORLD_BANK", "wb")):
            monkeypatch.setenv(f"FITKIT_{name}_URL", f"{made.base}/{path}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("FITKIT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(download, "sleep", made.pauses.append)
        monkeypatch.setattr(world_bank, "INDICATORS", ("SE.ADT.LITR.ZS", "SL.UEM.TOTL.ZS"))
        thread = threading.Thread(target=made.serve_forever, args=(0.01,))
        thread.start()
        yield made
        made.closing.set()
        made.shutdown()
        thread.join()

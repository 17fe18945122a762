"""`inspect` tells how a file is read, also one that is refused."""

import io
import json
import sys
import tomllib

import pytest

from tests.market.made_up import walk

PRICES = walk(30)
FIELDS = PRICES.set_axis(["Open", "Close", "Adj Close"], axis=1)
JSON = ("--format", "json")


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_text(content, "utf-8")
        return tmp_path / name

    return write


def test_what_was_taken_for_what(cli, write):
    text = FIELDS.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    found = cli("inspect", write(f"Report\n\n{text}Total;1;2;3\n", "OAK.csv"), *JSON).json
    (table,) = found["tables"]
    uses = [column["use"] for column in table["columns"]]
    assert uses == ["date", "", "closes for orders", "values of OAK"]
    assert (table["rows"], table["columns"][0]["last"]) == (30, "12.02.2021")
    assert [each["line"] for each in table["skipped"]] == [1, 34]
    first, last = PRICES.CEDAR.iloc[[0, -1]]
    ends = {"start": "2021-01-04", "first": first, "end": "2021-02-12", "last": last}
    assert found["values"] == [{"asset": "OAK", "count": 30, **ends, "currency": None}]
    assert found["layout"] == {
        **{"encoding": "utf-8", "separator": ";", "decimal": "comma", "header_row": 3},
        **{"shape": "single", "date": "Date", "date_order": "dmy", "value": "Adj Close"},
    }


def test_the_printed_lines_are_a_settings_file(cli, write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    name = '[red]a "long" name\\ that does not fit on a narrow line \x1b[2J'
    path = write(PRICES.rename_axis(name).to_csv(date_format="%m/%d/%y"))
    run = cli("inspect", path)
    lines = run.out[run.out.index("[layout.prices]") :]
    assert "\x1b" not in run.out and tomllib.loads(lines)["layout"]["prices"]["date"] == name
    flags = ("optimize", "--prices", path, *JSON)
    stated = cli(*flags, "--config", write(lines, "a.toml")).json
    assert stated | {"run": None} == cli(*flags).json | {"run": None}


def test_a_refused_file_is_shown_as_far_as_the_reading_got(cli, write):
    path = write(walk(30, list("ohlc")).to_csv(header=False))
    run = cli("inspect", path, *JSON)
    found = json.loads(run.out)
    assert run.status == 2 and found["values"] is None
    assert found["tables"][0]["columns"][0]["use"] == "date"
    assert "2021-02-12" in cli("inspect", path).out
    advice = write(found["error"].partition("\n\n")[2], "a.toml")
    assert cli("inspect", path, "--config", advice, *JSON).json["values"][0]["count"] == 30


def test_a_file_without_a_table_shows_its_lines(cli, write):
    run = cli("inspect", write("Nothing\nto see\n"))
    assert run.status == 2 and "to see" in run.out


@pytest.mark.parametrize(
    ("content", "kind", "status"),
    [
        (PRICES[:3].to_csv(), "prices", 0),
        (PRICES.to_csv(index=False), "prices", 0),
        (PRICES.T.to_csv(), "prices", 0),
        (PRICES.to_csv() + "2021-03-01,x,1,2\n", "prices", 2),
        (PRICES.pct_change().to_csv(), "returns", 0),
        ((100 * PRICES.pct_change()).clip(-0.9, 0.9)[1:].to_csv(), "returns", 2),
        ("asset,shares\nALDER,10\nBIRCH,20\n", "holdings", 0),
        ("Symbol,Date,Price,Quantity\nA,2021-01-04,5,10\nB,2021-01-04,7,20\n", "holdings", 0),
        ("Ding;Wieviel\nALDER;10\nBIRCH;20\n", "holdings", 2),
    ],
)
def test_the_kind_of_file_is_told(cli, write, content, kind, status):
    run = cli("inspect", write(content), *JSON)
    assert (json.loads(run.out)["kind"], run.status) == (kind, status)


def test_the_kind_can_be_stated_and_each_has_its_own_layout(cli, write):
    path = write("Ding;Wieviel\nALDER;10\nBIRCH;20\n")
    assert cli("inspect", path, "--kind", "prices", *JSON).json["kind"] == "prices"
    settings = write('sheet = "Close"\n[layout.holdings]\nname = 1\nshares = 2\n', "a.toml")
    run = cli("inspect", path, "--config", settings, "--format", "csv")
    assert run.out.splitlines() == ["asset,shares", "ALDER,10.0", "BIRCH,20.0"]


def test_standard_input_and_a_folder(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PRICES.to_csv().encode())))
    assert len(cli("inspect", "-", *JSON).json["values"]) == 3
    write(FIELDS.to_csv(), "OAK.csv")
    write(FIELDS.to_csv(sep=";"), "ASH.csv")
    found = cli("inspect", tmp_path, *JSON).json
    assert [each["asset"] for each in found["values"]] == ["ASH", "OAK"]
    assert found["layout"]["value"] == "Adj Close" and "separator" not in found["layout"]

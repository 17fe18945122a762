"""Names in any script, paths in any spelling, and the files that we write."""

import csv
import io
import os
import stat
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portfolio_cg as pcg
from portfolio_cg.display import printable
from portfolio_cg.files import original_text, write_atomically
from portfolio_cg.market.history import history_from_prices
from portfolio_cg.report.charts import history_chart
from portfolio_cg.report.figures import Chart, save_plot
from portfolio_cg.report.text import to_csv
from tests.market.made_up import walk

NAMES = ["トヨタ", "a;=1+1", "\x1b[31mred", "=SUM(A1)", "क्\u200dष"]


@pytest.fixture(autouse=True)
def at_home(monkeypatch, tmp_path):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-16"])
def test_csv_is_utf8_whatever_the_locale_and_reads_back(cli, monkeypatch, encoding):
    Path("p.csv").write_text(to_csv(["Date", *NAMES], walk(60, NAMES).itertuples()), "utf-8")
    assert list(pcg.read_prices("p.csv")) == NAMES
    with monkeypatch.context() as patch, Path("held.csv").open("w", encoding=encoding) as file:
        patch.setattr(sys, "stdout", file)
        assert cli("optimize", "--prices", "p.csv", "--format", "csv").status == 0
    assert "\nトヨタ," in Path("held.csv").read_text("utf-8")
    again = cli("optimize", "--prices", "p.csv", "--holdings", "held.csv", "--format", "json")
    assert again.json["turnover"] == pytest.approx(0, abs=1e-12)


@given(st.lists(st.text("a;,=+-@'\" \t\r\n\x1b\x9bト", min_size=1), min_size=1, max_size=4))
def test_a_name_stays_text_however_a_spreadsheet_splits_the_line(names):
    text = to_csv(names, [])
    assert text[:-1].isprintable()
    assert list(map(original_text, next(csv.reader(io.StringIO(text))))) == names
    for delimiter in ",;\t":
        cells = next(csv.reader(io.StringIO(text), delimiter=delimiter))
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_joiners_are_spelling_but_direction_marks_are_not():
    assert printable("क्\u200dष\u202e") == "क्\u200dष\\u202e"


def test_a_tilde_is_home_in_every_path_flag(cli, tmp_path):
    walk().to_csv(tmp_path / "p.csv")
    (tmp_path / "limits.toml").write_text("max_weight = 0.34")
    run = cli("optimize", "--prices=~/p.csv", "--limits=~/lim*.toml", "--format", "json")
    assert max(run.json["weights"].values()) == 0.34
    assert cli("frontier", "--points", 2, "--plot=~/f.svg").status == 0
    write_atomically("~/note.txt", "text")
    assert {"f.svg", "note.txt"} <= {path.name for path in tmp_path.iterdir()}
    assert list(Path.cwd().iterdir()) == []


def test_globs_are_expanded_as_a_shell_would(cli):
    prices = walk()
    for name in prices:
        prices[[name]].to_csv(f"{name}.csv")
    prices[["ALDER", "CEDAR"]].to_csv("[B]IRCH.csv")

    def assets(*flags):
        return list(cli("optimize", *flags, "--format", "json").json["weights"])

    assert assets("--prices", "?????.csv") == ["ALDER", "BIRCH", "CEDAR"]
    assert assets("--prices", "[B]IRCH.csv") == ["ALDER", "CEDAR"]
    assert "takes one file, but *.csv matches" in cli("optimize", "--cov", "*.csv").err
    assert "*.xlsx" in cli("optimize", "--prices", "*.xlsx").err


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes, nor * in a name")
def test_a_glob_never_picks_a_file_to_overwrite(cli):
    Path("kept.svg").write_text("mine")
    assert cli("frontier", "--points", 2, "--plot", "k*.svg").status == 0
    assert Path("kept.svg").read_text() == "mine"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode(mode):
    path = Path("orders.csv")
    path.touch()
    path.chmod(mode)
    write_atomically(path, "new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def font_of_squares(path, letters):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font, glyphs = FontBuilder(1000), dict.fromkeys([".notdef", "square"], pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def test_a_plot_uses_installed_fonts_or_else_warns(monkeypatch, tmp_path):
    installed = [font_of_squares(tmp_path / "Kana.ttf", "トヨ")]
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: installed)
    charts = [Chart("トヨ ปต", lambda axes: axes.set_axis_off())]
    (warning,) = save_plot(Path("x.png"), charts)
    assert "letters ต, ป, so" in warning
    assert "x.svg" in warning
    assert save_plot(Path("x.svg"), charts) == []
    installed.append(font_of_squares(tmp_path / "Thai.ttf", "ปต"))
    assert save_plot(Path("x.pdf"), charts) == []
    assert b"Thai" in Path("x.pdf").read_bytes()


def test_the_price_chart_draws_the_assets_that_it_names():
    from matplotlib.figure import Figure

    prices = walk()
    weights = pd.Series(0.5, prices.columns[1:])  # the first column is a benchmark
    axes = Figure().add_subplot()
    history_chart(history_from_prices(prices), weights).draw(axes)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["BIRCH", "CEDAR"]
    assert axes.lines[0].get_ydata() == pytest.approx(100 * prices.BIRCH / prices.BIRCH.iloc[0])

"""Oversized and mangled files end in our own errors."""

import gzip
import io
import random
import zipfile

import openpyxl
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_prices
from portfolio_cg.market.cells import decoding
from scripts import fuzz_reader


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(InputError, match="The limit is 2,048 MiB"):
        read_prices(tmp_path / "huge.csv")


def test_compressed_files_may_not_swell_without_bound(file):
    with pytest.raises(InputError, match="200 times its size"):
        read_prices(file(gzip.compress(b"0" * 2**22) * 20))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b"0" * 10 * 2**20)
    with pytest.raises(InputError, match="200 times its size"):
        read_prices(file(packed.getvalue()))


def test_a_far_off_cell_does_not_exhaust_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(InputError, match="used range"):
        read_prices(tmp_path / "sparse.xlsx")


def test_too_many_columns(file):
    with pytest.raises(InputError, match="1,000,000 columns"):
        read_prices(file("1," * 1_100_000))


def test_a_long_file_that_would_spread_too_far(file):
    rows = (f"{20_000 + row},T{row},1.5" for row in range(16_000))
    with pytest.raises(InputError, match="256,000,000 cells"):
        read_prices(file("date,ticker,price\n" + "\n".join(rows)))


def test_mangled_files_raise_only_our_errors(tmp_path):
    generator, samples = random.Random(0), fuzz_reader.samples()
    outcomes = [fuzz_reader.try_one(generator, samples, tmp_path / "f") for _ in range(400)]
    assert 40 < sum(outcomes) < 360  # both the reading and the refusing were exercised

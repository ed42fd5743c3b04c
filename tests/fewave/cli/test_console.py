import io
import os
import sys

import pandas as pd
import pytest

from fewave.cli import main
from tests import cases


@pytest.fixture(scope="module")
def result():
    return cases.run(cases.column(20, 2.0, time__duration=1.0, output__chi_map=True))


@pytest.mark.parametrize(
    ("chosen", "encoding", "words"), [("", "utf-8", "χ design"), ("cp1252", "cp1252", "chi design")]
)
def test_redirected_text_is_legible_in_a_legacy_encoding(result, monkeypatch, chosen, encoding, words):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file := io.BytesIO(), "cp1252"))
    assert main(["chi", str(result.folder), "--level", "-3"]) == 0
    text = file.getvalue().decode(encoding)
    assert words in text and "m/s²" in text and "\\" not in text


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_an_answer_that_cannot_be_written_is_a_failure(result, monkeypatch):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main(["chi", str(result.folder), "--level", "-3", "--json"]) == 1


def test_german_csv_holds_the_same_numbers(result, tmp_path, monkeypatch):
    words = ["chi", str(result.folder), "--set", 'slips."Böschung; 1.5".level=-3', "--out"]
    assert main([*words, str(tmp_path / "german"), "--german-csv"]) == main([*words, str(tmp_path / "plain")]) == 0
    german, plain = (tmp_path / name / "chi-forces.csv" for name in ("german", "plain"))
    assert german.read_bytes().startswith('\ufefftime;"Böschung; 1.5.force"\r\n0'.encode())
    assert pd.read_csv(german, sep=";", decimal=",").equals(pd.read_csv(plain))
    monkeypatch.setenv("FEWAVE_CSV", "deutsch")
    assert main(words[:-1]) == 2

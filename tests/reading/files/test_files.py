"""Formats, encodings, ragged text, limits and damage."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.reading import options
from epirhythm.reading.files import delimited, sources
from epirhythm.reading.read import read

DAYS = pd.date_range("2021-01-04", periods=24, freq="7D", name="date")


def table(counts, names=("Aland", "Borg", "Cove")):
    return pd.DataFrame(counts, DAYS, list(names))


def zipped(data):
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Info.pdf", b"%PDF")
        archive.writestr("__MACOSX/._data.csv", b"\0\5")
        archive.writestr("data.csv", data)
    return held.getvalue()


def workbook(frame, engine):
    held = io.BytesIO()
    frame.to_excel(held, engine=engine)
    return held.getvalue()


FORMATS = {
    "csv": lambda frame: frame.to_csv().encode(),
    "long": lambda frame: frame.rename_axis(columns="region").stack().rename("n").to_csv().encode(),
    "across": lambda frame: frame.T.to_csv(sep=";", quoting=1).encode(),
    "utf-16": lambda frame: frame.to_csv(sep="\t").encode("utf-16"),
    "spaces": lambda frame: frame.reset_index().to_string(index=False).encode(),
    "gzip": lambda frame: gzip.compress(frame.to_csv().encode(), mtime=0),
    "bzip2": lambda frame: bz2.compress(frame.to_csv().encode()),
    "xz": lambda frame: lzma.compress(frame.to_csv().encode()),
    "zip": lambda frame: zipped(frame.to_csv()),
    "xlsx": lambda frame: workbook(frame, "openpyxl"),
    "ods": lambda frame: workbook(frame, "odf"),
    "parquet": lambda frame: frame.to_parquet(),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_the_format_is_told_by_the_bytes_and_not_the_name(parse, counts, kind):
    panel = parse(FORMATS[kind](table(counts)), "export.dat")
    np.testing.assert_array_equal(panel.counts, counts)
    assert (panel.source, panel.periods.label(0)) == ("export.dat", "2021-W01")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            (code, "Skåne Örebro Gävle")
            for code in ["utf-8-sig", "utf-16-le", "utf-16-be", "utf-32"]
        ),
        ("cp1252", "Skåne Örebro Gävle"),
        ("cp1252", "Ceará Piauí Maranhão"),
        ("cp1252", "Île-de-France Rhône Finistère"),
        ("cp1250", "Łódzkie Małopolskie Dolnośląskie"),
        ("cp1251", "Москва Омская_область Тверская_область"),
        ("cp932", "北海道 青森県 東京都"),
        ("euc_jp", "北海道 青森県 東京都"),
        ("gb18030", "北京市 广东省 黑龙江省"),
        ("cp950", "台北市 高雄市 花蓮縣"),
        ("cp949", "서울특별시 부산광역시 경기도"),
    ],
)
def test_encodings(write, counts, encoding, names):
    path = write(table(counts, names.split()).to_csv(), encoding=encoding)
    assert read(path).regions == tuple(names.split())
    assert read(path, encoding=encoding).regions == tuple(names.split())


def test_a_code_page_that_cannot_be_told_is_asked_for(write, counts):
    names = ("Αττική", "Κρήτη", "Θεσσαλία")
    path = write(table(counts, names).to_csv(), encoding="cp1253")
    with pytest.raises(InputError, match=r"cp1253.*--encoding"):
        read(path)
    assert read(path, encoding="cp1253").regions == names


def test_one_bad_byte_does_not_garble_every_name(parse):
    text = (
        "week,Skåne,Örebro,Gävle,Västerås\n2020-W01,1,5,2,9\n".encode() + b"2020-W02,\xff,1,1,1\n"
    )
    with pytest.raises(InputError, match="line 3: This is not utf-8"):
        parse(text)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_titles_footers_and_empty_rows(parse, counts, ending):
    lines = table(counts).to_csv().splitlines()
    above = ["# Simulated, for a test", "Weekly report; draft", "Source:,Health office", ""]
    below = [",,,", "Notes", "Source: health office, 2021", "* provisional, may change"]
    panel = parse(ending.join([*above, *lines[:5], "", *lines[5:], *below]))
    np.testing.assert_array_equal(panel.counts, counts)


def test_an_unclosed_quote_does_not_swallow_the_rest(parse, counts):
    lines = table(counts).to_csv().splitlines()
    lines[9] = lines[9].replace(",", ',"', 1)
    with pytest.raises(InputError, match="line 10: A quotation mark"):
        parse(lines)


def test_a_file_cut_short_in_a_row_is_refused(parse, counts):
    with pytest.raises(InputError, match="line 25: This row has 3 cells"):
        parse(table(counts).to_csv()[:-5])


@pytest.mark.parametrize("name", ["Cove", '"Cove, N"', '"Co\nve"', 'Co"ve', ' "Co,ve"'])
def test_long_files_read_in_pieces_agree_with_short_ones(parse, monkeypatch, counts, name):
    lines = ["Title", "date,region,cases"] + [
        f"{day:%F},{region},{n}"
        for day, row in zip(DAYS, counts, strict=True)
        for region, n in zip(["Åland", "Borg", name], row, strict=True)
    ]
    lines.insert(30, "")
    whole = parse(lines)
    monkeypatch.setattr(delimited, "_END_BYTES", 150)
    monkeypatch.setattr(delimited, "_PIECE_BYTES", 300)
    pieces = parse(lines)
    assert pieces.regions == whole.regions
    np.testing.assert_array_equal(pieces.counts, counts)
    lines[42] = "2021-04-05,Åland,-3"
    line = "\n".join(lines[:43]).count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: The count -3"):
        parse(lines)


def test_limits_name_their_cause(parse, monkeypatch, counts):
    assert options.MOST_CELLS >= 10**8
    assert options.MOST_BYTES >= 10**9
    monkeypatch.setattr(sources, "MOST_BYTES", 10_000)
    for packed in (gzip.compress(b"1,2\n" * 5000), zipped("1,2\n" * 5000)):
        with pytest.raises(InputError, match="over the limit"):
            parse(packed)
    monkeypatch.setattr(options, "MOST_CELLS", 90)
    with pytest.raises(InputError, match="100 cells, and the limit is 90"):
        parse(table(counts).to_csv())
    with pytest.raises(InputError, match=r"days \(2020-01-01 to 2021-01-01\).*limit"):
        parse("date,A,B\n2020-01-01,1,1\n2020-01-02,1,1\n2021-01-01,1,1\n")


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "content",
    [b"", b" \n\n", b",,\n,,\n", b"date,cases\n", b"<html><body>", b'[{"a": 1}]', b"\0\1"],
)
def test_files_without_a_table(parse, content):
    with pytest.raises(InputError, match=r"cases\.csv"):
        parse(content)


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 12])):
        at, size = rng.integers(len(data) + 1), rng.choice([1, 1, 4, 40])
        fillers = [
            rng.bytes(size),
            bytes(rng.choice(list(b'0123456789,;\t\n"-./ W'), size).tolist()),
            b"",
            data[max(at - 3 * size, 0) : at],
        ]
        data[at : at + rng.choice([0, size, size, 3 * size])] = fillers[rng.integers(4)]
    return bytes(data[: rng.integers(len(data) + 1)] if rng.random() < 0.15 else data)


@pytest.mark.parametrize("kind", FORMATS)
def test_damaged_bytes_give_a_panel_or_our_own_error(parse, counts, kind):
    rng = np.random.default_rng(list(kind.encode()))
    data = FORMATS[kind](table(counts))
    remedies = []
    for _ in range(40):
        try:
            parse(damaged(data, rng))
        except InputError as error:
            remedies.append(error.remedy)
    assert remedies
    assert all(remedies)

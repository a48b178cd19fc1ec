"""Formats, encodings, ragged text, limits and damage."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
from pathlib import Path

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


def stata(frame, version):
    held = io.BytesIO()
    stamp = DAYS[0].to_pydatetime()
    frame.to_stata(held, convert_dates={"date": "td"}, version=version, time_stamp=stamp)
    return held.getvalue()


def written_by(write, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(frame, str(Path(folder) / "file"), **options)
        return (Path(folder) / "file").read_bytes()


def spss(frame):
    import pyreadstat

    return written_by(pyreadstat.write_sav, frame.reset_index(), row_compress=True)


def r(frame):
    import rdata

    frame = frame.reset_index().astype({"date": str}).astype({"date": object})
    return written_by(lambda one, path: rdata.write_rds(path, one, compression=None), frame)


def excel_xml(frame):
    def row(cells):
        data = (f'<Cell><Data ss:Type="{kind}">{text}</Data></Cell>' for kind, text in cells)
        return f"<Row>{''.join(data)}</Row>"

    rows = [row(("String", name) for name in ["date", *frame])]
    for day, *values in frame.itertuples():
        rows.append(row([("DateTime", f"{day:%FT%T}.000"), *(("Number", n) for n in values)]))
    return (
        '<?xml version="1.0"?>\n<Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f'<Worksheet ss:Name="Data"><Table>{"".join(rows)}</Table></Worksheet></Workbook>'
    ).encode()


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
    "stata 114": lambda frame: stata(frame, 114),
    "stata 118": lambda frame: stata(frame, 118),
    "spss": spss,
    "r": r,
    "html": lambda frame: frame.reset_index().to_html(index=False).encode(),
    "excel xml": excel_xml,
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
    with pytest.raises(InputError, match=r"cp1253.*`encoding="):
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


@pytest.mark.parametrize("kind", ["stata 118", "spss", "r", "html", "excel xml"])
def test_the_limit_on_cells_holds_in_every_format(parse, monkeypatch, counts, kind):
    monkeypatch.setattr(options, "MOST_CELLS", 90)
    with pytest.raises(InputError, match="the limit is 90"):
        parse(FORMATS[kind](table(counts)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<table><tr><td>" * 500, "100 deep"),
        (b"<Workbook>" + b"<a>" * 500, "100 deep"),
        (b"<table>" + b"<tr><td colspan=99999>" + b"<tr><td>1" * 3000, "limit"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><Workbook>&b;</Workbook>', "document type"),
        (b"<table><tr><td>date<td>cases<tr><td>2021-01-04<td>1", "cut short"),
        (b"X\n\0\0\0\2\0\4\0\0\0\2\3\0" + b"\0\0\0\x13\0\0\0\1" * 5000, "damaged"),
    ],
    ids=["deep page", "deep XML", "wide cell", "entities", "unfinished page", "deep R list"],
)
def test_nesting_and_spans_are_bounded(parse, content, cause):
    with pytest.raises(InputError, match=cause):
        parse(content)


def test_merged_cells_and_scripts_in_a_page(parse):
    page = """<html><script>document.write("<table><tr><td>9</td></tr></table>")</script><table>
    <tr><td colspan=3>Weekly&nbsp;cases<tr><th>Region<th>Week<th>Cases
    <tr><td rowspan=2>Sk&aring;ne<td>2021-W01<td><b>4</b><script>7</script><tr><td>2021-W02<td>5
    <tr><td rowspan=2>Kalmar<td>2021-W01<td>1<tr><td>2021-W02<td>2</table>"""
    panel = parse(page, "export.xls")
    assert (panel.regions, panel.counts.tolist()) == (("Skåne", "Kalmar"), [[4, 1], [5, 2]])


def test_labels_and_weeks_of_stata(parse):
    frame = pd.DataFrame({"week": np.repeat(DAYS[:4] - pd.Timedelta(days=3), 2), "n": range(8)})
    held = io.BytesIO()
    frame.assign(region=pd.Categorical(["Oak", "Yew"] * 4)).to_stata(
        held, convert_dates={"week": "tw"}, write_index=False
    )
    panel = parse(held.getvalue())
    assert (panel.regions, panel.step, panel.total) == (("Oak", "Yew"), "week", 28)
    assert str(panel.periods.starts[0]) == "2021-01-01"


def test_a_workspace_saved_by_r(reference):
    """In R 4: day <- as.Date("2021-01-04") + 7 * 0:3; f <- function() stop("run")
    a <- data.frame(date = day, region = factor("Skåne"), cases = c(4L, NA, 6L, 7L))
    b <- data.frame(date = as.POSIXct(format(day), tz = "Asia/Tokyo"), cases = 1:4)
    save(a, b, f, file = "workspace.RData")
    """
    path = reference / "workspace.RData"
    with pytest.raises(InputError, match="'a' and 'b'"):
        read(path)
    one, other = read(path, sheet="a"), read(path, sheet="b")
    assert (one.regions, one.total, one.missing, other.total) == (("Skåne",), 17, 1, 10)
    assert one.periods == other.periods
    assert one.periods.label(0) == "2021-W01"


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


def test_errors_in_an_xls_file_from_1904_are_no_zeros():
    """Simulated counts under serial numbers, with #N/A, a formula's #DIV/0! and an empty cell."""
    panel = read(Path(__file__).with_name("errors_1904.xls"), absent="zero")
    np.testing.assert_array_equal(panel.counts[:, 0], [21, np.nan, 23, np.nan, 0, 26])
    assert str(panel.periods.starts[0]) == "2021-01-04"


def test_errors_in_an_ods_file_are_no_zeros(parse, counts):
    frame = table(counts).astype(object)
    frame.iloc[[2, 4], 0] = ["#N/A", None]
    source, held = zipfile.ZipFile(io.BytesIO(workbook(frame, "odf"))), io.BytesIO()
    # As LibreOffice writes the result of =NA().
    error = b'<table:table-cell table:formula="of:=NA()" office:value-type="string" '
    error += b'office:string-value=""><text:p>#N/A'
    with zipfile.ZipFile(held, "w") as copy:
        for name in source.namelist():
            copy.writestr(
                name, re.sub(rb"<table:table-cell[^>]*><text:p>#N/A", error, source.read(name))
            )
    assert error in zipfile.ZipFile(held).read("content.xml")
    np.testing.assert_array_equal(
        parse(held.getvalue(), absent="zero").counts[[2, 4], 0], [np.nan, 0]
    )

import datetime
import gzip
import io
import sys
import zipfile

import cases
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyrw import ModelWarning
from pyrw.data.files import source
from pyrw.data.files.claims import read_claims
from pyrw.data.files.options import FileError, FileOptions

SIZES = [1250.5, 80.25, 1234567.75, 999.0, 43210.1, 7.5, 2100.0, 15000.99]
DATES = [datetime.datetime(2020, 1, 2) + datetime.timedelta(days=53 * n) for n in range(8)]
RATE = 365.25 / 53
TOTAL = sum(SIZES)


def european(size):
    return f"{size:,.2f}".translate(str.maketrans(",.", ".,"))


def table(date="%Y-%m-%d", size="{}".format, line="{},{}", header=("Date", "Loss"), order=1):
    rows = [(day.strftime(date), size(value)) for day, value in zip(DATES, SIZES, strict=True)]
    return "".join(line.format(*row) + "\n" for row in [*filter(None, [header]), *rows[::order]])


def inserted(text, at, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:at], line + "\n", *lines[at:]])


def workbook(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def parquet(**columns):
    content = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), content)
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("claims") / "file"

    def read(content, *, column=None, date_column=None, needs_rate=False, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        chosen = {"column": column, "date_column": date_column, "needs_rate": needs_rate}
        return read_claims(str(path), FileOptions(**options), **chosen)

    return read


CELLS = [["Date", "Loss"], *zip(DATES, SIZES, strict=True)]
EUROS = table(size=lambda size: f"{european(size)}\u00a0€", line="{};{}", header=("Tag", "Höhe"))
SAME_CLAIMS = {
    "clean": table(),
    "mark": table().encode("utf-8-sig"),
    "utf-16": table(line="{}\t{}").encode("utf-16"),
    "utf-16 without mark": table().encode("utf-16-be"),
    "cp1252": EUROS.encode("cp1252"),
    "cp1251": table(header=("Дата убытка", "Сумма выплаты")).encode("cp1251"),
    "old Mac": table().replace("\n", "\r"),
    "Windows": table().replace("\n", "\r\n") + "\x1a",
    "pipes": table(line="{} | {}"),
    "spaces": table(line="  {}    {}"),
    "quotes": table(line='"{}", "{}"'),
    "declared separator": "sep=;\n" + table(line="{};{}"),
    "decimal commas": table(size=european, line="{};{}"),
    "quoted decimal commas": table(size=european, line='{},"{}"'),
    "dollars": table(size='"${:,.2f}"'.format),
    "kroner": table(size=lambda size: f"kr. {european(size)}", line="{};{}"),
    "codes": table(size="{} DKK".format),
    "apostrophes": table(size=lambda size: f"CHF {size:_.2f}".replace("_", "'")),
    "narrow spaces": table(size=lambda size: f"{size:_.2f}".replace("_", "\u202f")),
    "exponents": table(size="{:.10E}".format),
    "day first": table("%d/%m/%Y"),
    "month first": table("%m/%d/%Y"),
    "short years": table("%d.%m.%y"),
    "month names": table('"%B %d, %Y"'),
    "Excel dates": table("%d-%b-%y"),
    "German months": table("%d. %b %Y").replace("Oct", "Okt"),
    "compact dates": table("%Y%m%d"),
    "time stamps": table("%Y-%m-%dT%H:%M:%SZ"),
    "American times": table("%m/%d/%Y %I:%M %p"),
    "no header": table(header=None),
    "capitals": table(header=("DATE", "LOSS")),
    "unknown names": table(header=("when", "how much")),
    "unsorted": table(order=-1),
    "swapped": table(line="{1},{0}"),
    "titles": "Fire claims, 2020\nExported,2021-02-01\n\n" + table(),
    "title without header": "Fire claims\n" + table(header=None),
    "units": inserted(table(), 1, "(yyyy-mm-dd),EUR"),
    "empty rows": inserted(inserted(table(), 3, ""), 6, ","),
    "total": table() + f"Total,{TOTAL}\n",
    "unlabelled total": table() + f",{TOTAL:.2f}\n",
    "total in another column": table(line="x,{},{}") + f"Total,,{TOTAL}\n",
    "subtotal": inserted(table(), 3, "Total Q1,1330.75"),
    "footer": table() + "\nSource: the claims system, February 2021\n(8 rows affected)\n",
    "total in an unknown language": table() + f"Yhteensä,{TOTAL}\nMax,1234567.75\n",
    "year as a name": table(header=("Date", "2020")),
    "no cents": table(size=european, line="{};{}").replace(",00", ",-"),
    "repeated header": inserted(table(), 4, "Date,Loss"),
    "comment": inserted(table(), 4, "# checked up to here"),
    "total loss is a claim": table(line="{},Total loss,{}"),
    "line breaks in a cell": table(line='{},"two\nlines",{}'),
    "policy numbers": table(line="{},7,{}").replace(",7,Loss", ",Policy no,Loss"),
    "gzip": gzip.compress(table().encode()),
    "zip": zipped({"claims.csv": table()}),
    "xlsx": workbook({"Notes": [["Made in", 2021]], "Data": [["Title"], [], *CELLS, ["Sum", 1]]}),
    "parquet": parquet(date=[day.date() for day in DATES], loss=SIZES, tags=[[1]] * 8),
    "parquet text": parquet(
        date=[f"{day:%d.%m.%Y}" for day in DATES], loss=[*map(european, SIZES)]
    ),
    "parquet zones": parquet(loss=SIZES, date=pa.array(DATES, pa.timestamp("ms", "Asia/Tokyo"))),
}


@pytest.mark.parametrize("name", SAME_CLAIMS)
def test_every_way_of_saving_gives_the_claims_of_the_clean_file(read, name):
    claims = read(SAME_CLAIMS[name], needs_rate=True)
    assert claims.sizes[np.argsort(claims.times)].tolist() == SIZES
    assert claims.rate == pytest.approx(RATE, rel=1e-12)


ONE_COLUMN = "".join(f"{size}\n" for size in SIZES)


@pytest.mark.parametrize(
    "content",
    [
        ONE_COLUMN,
        "Loss\n" + ONE_COLUMN.replace(".", ","),
        "Claims of 2020\n\nLoss\n" + ONE_COLUMN + f"{TOTAL}\n",
        "".join(f"{size:,}\n" for size in SIZES),
        "Loss\n" + "".join(f'"{european(size)}"\n' for size in SIZES),
        ",x\n" + "".join(f"{row},{size}\n" for row, size in enumerate(SIZES)),
        "Year,2020\n\nName,Loss\n"
        + "".join(f"Ann,{size}\n" for size in SIZES)
        + "Total,1\nMean,2\n",
        "Name,Loss\n" + "".join(f"Max,{size}\n" for size in SIZES),
    ],
)
def test_a_file_without_dates_gives_its_sizes_and_no_rate(read, content):
    claims = read(content)
    assert (claims.sizes.tolist(), claims.rate) == (SIZES, None)


@given(
    cents=st.lists(st.integers(0, 10**13), min_size=1, max_size=12),
    marks=st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
    form=st.sampled_from(["{}", "€{}", "{} €", "$ {}", "EUR {}", "{} kr.", "R${}", " {} "]),
)
@pytest.mark.filterwarnings("ignore:.*equals the sum")
def test_money_is_read_exactly_in_any_convention(read, cents, marks, form):
    swap = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = [form.format(f"{each // 100:,}.{each % 100:02}".translate(swap)) for each in cents]
    claims = read("Date\tLoss\n" + "".join(f"2020-01-01\t{cell}\n" for cell in cells))
    assert claims.sizes.tolist() == [each / 100 for each in cents]


@pytest.mark.parametrize("header", ["year,size\n", ""])
def test_years_alone_count_as_whole_years(read, header):
    claims = read(header + "1992,1500000\n1990,2500000\n1990,1700000\n1993,1300000\n")
    assert (claims.rate, claims.period.unit) == (1.0, "year")


def test_spreadsheet_day_numbers_are_dates(read):
    claims = read("Date,Loss\n43831,5\n44196,7\n")
    assert (claims.period.first, claims.period.last) == ("2020-01-01", "2020-12-31")


@pytest.mark.parametrize(
    ("content", "flag", "settled", "sizes"),
    [
        ('Loss\n"1,234"\n"5,678"\n', "--decimal", {"decimal": "point"}, [1234, 5678]),
        ("Loss\n1,234\n5,678\n", "--decimal", {"decimal": "comma"}, [1.234, 5.678]),
        ("Name;Loss\na;1.234\nb;950\n", "--decimal", {"decimal": "comma"}, [1234, 950]),
        (workbook({"A": [["Loss"], ["1.234"]]}), "--decimal", {"decimal": "comma"}, [1234]),
        ("Paid,Reserve\n5,7\n8,2\n", "--column", {"column": "reserve"}, [7, 2]),
        ("a,a\n5,7\n8,2\n", "--column", {"column": "2"}, [7, 2]),
        ("1,5\n7,25\n", "--delimiter none", {"delimiter": "none"}, [1.5, 7.25]),
        (workbook({"A": CELLS, "B": CELLS[:5]}), "--sheet", {"sheet": "b"}, SIZES[:4]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ambiguity_names_the_flag_that_settles_it(read, content, flag, settled, sizes):
    with pytest.raises(FileError, match=flag):
        read(content)
    assert read(content, **settled).sizes.tolist() == sizes


def test_a_point_that_may_mark_thousands_is_never_passed_in_silence(read):
    with pytest.warns(ModelWarning, match="--decimal comma"):
        assert read("Loss\n1.234\n5.678\n").sizes.tolist() == [1.234, 5.678]


def test_day_or_month_first_is_asked_only_where_the_rate_is_needed(read):
    content = "Date,Loss\n01/02/2020,5\n01/03/2020,7\n"
    with pytest.raises(FileError, match=r"'01/02/2020' on line 2 .* --date-order dmy"):
        read(content, needs_rate=True)
    with pytest.warns(ModelWarning, match="--date-order"):
        assert read(content).rate is None
    assert read(content, date_order="dmy").period.last == "2020-03-01"
    assert read(content, date_order="mdy").period.last == "2020-01-03"


def test_two_columns_of_dates_need_a_choice(read):
    content = "Occurred,Reported,Loss\n2020-01-01,2020-02-01,5\n2020-03-01,2020-06-01,7\n"
    with pytest.raises(FileError, match="--date-column"):
        read(content, needs_rate=True)
    assert read(content, date_column="reported").period.last == "2020-06-01"


@pytest.mark.parametrize("at", [1, 4, 9])
@pytest.mark.parametrize(
    "row",
    [
        *(f"2020-05-05,{cell}" for cell in ["", "n/a", "NaN", "inf", "about 5", "-5", "(5.00)"]),
        *(
            f"2020-05-05,{cell}"
            for cell in ["1,234.5", "5 5", "1.2.3", "5%", "1e999", "5k", "total loss"]
        ),
        "2020-02-30,5",
        "9999-12-31,5",
        ",5",
    ],
)
def test_a_bad_row_is_refused_by_its_line_or_left_out_with_a_warning(read, at, row):
    content = inserted(table(), at, row)
    with pytest.raises(FileError, match=f"line {at + 1} .* --skip-bad-rows"):
        read(content, needs_rate=True)
    with pytest.warns(ModelWarning, match=rf"1 bad row \(line {at + 1}\)"):
        claims = read(content, needs_rate=True, skip_bad_rows=True)
    assert (claims.sizes.tolist(), claims.provenance.rows_left_out) == (SIZES, 1)


def test_every_row_left_out_is_reported(read):
    content = "Fire\n" + inserted(table(), 3, "") + f"Total,{TOTAL}\nAll amounts are gross\n"
    provenance = read(content).provenance
    assert (provenance.rows, provenance.rows_left_out) == (8, 3)
    assert provenance.columns == {"sizes": "Loss", "dates": "Date"}
    assert provenance.notes == [
        "Left out 1 row above the table, from 'Fire'.",
        "Left out 1 empty row (line 5).",
        "Left out 1 summary row (line 12).",
        "Left out 1 remark (line 13).",
    ]


def test_line_numbers_hold_far_into_a_file_that_turns_irregular(read):
    rows = "2020-01-01,a,5.25\n" * 70_000 + '2020-01-02,"a\nb",5\n2020-01-03,a,oops\n'
    with pytest.raises(FileError, match="line 70004 has 'oops'"):
        read("Date,Note,Loss\n" + rows)


def test_a_dated_row_that_equals_the_sum_is_kept_with_a_warning(read):
    with pytest.warns(ModelWarning, match="line 10 equals the sum"):
        assert read(table() + f"2021-02-01,{TOTAL}\n").sizes.size == 9


def test_a_stray_date_that_stretches_the_period_gives_a_warning(read):
    rows = "".join(f"2020-01-{day:02},{day}.5\n" for day in range(1, 30))
    with pytest.warns(ModelWarning, match="no claim between 1900-01-01 and 2020-01-01"):
        read("Date,Loss\n1900-01-01,5\n" + rows)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Date,Loss\n", "no rows"),
        ("Year\n2020\n2021\n", "no column seems to hold"),
        ("Loss\n$5\n€7\n", "mixes the currencies"),
        ("Name;Loss\na;1.5\nb;2,5\n", "mixes decimal points"),
        ('Loss,Note\n5,"open\n7,b\n8,c"\n9,d\n', "quote on line 2"),
        ('Loss,Note\n5,a\n6,"open\n7,b\n', "quote on line 3"),
        ("Loss,Age\n5 XYZ,40\n7 XYZ,31\n", "--column"),
        ("Claim,Euro\n101,5.5\n205,7.5\n", "--column"),
        ("Date,Loss,\n" + "2020-01-01,5,\n" * 3 + "2020-01-02,7,250\n", "line 5 has more cells"),
        (table() + "\nDate,Premium\n2020-01-01,50\n", "line 11 has 'Premium'"),
        ('[{"loss": 5}]', "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old or password-protected"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (workbook({"A": CELLS})[:-200], "cannot be unpacked"),
        (zipped({"[Content_Types].xml": "<a"}), "not a readable xlsx"),
        (parquet(loss=SIZES)[:-20], "not a readable Parquet"),
        (parquet(loss=["1.5", "9" * 999, "2.5"]), "row 2 has '.long text"),
        (parquet(loss=[1.5, None]), "row 2 has nothing"),
        (gzip.compress(table().encode())[:-20], "cannot be unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_gets_its_cause(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


@given(text=st.text(alphabet='0123456789,;.:-/"\n\t e€', max_size=60))
@pytest.mark.filterwarnings("ignore::pyrw.ModelWarning")
def test_any_text_gives_finite_sizes_or_a_file_error(read, text):
    try:
        sizes = read("Loss\n" + text).sizes
    except FileError as error:
        assert "\n" not in str(error)
    else:
        assert sizes.size and np.all(np.isfinite(sizes) & (sizes >= 0))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(100 * source.MAX_BYTES)
    with pytest.raises(FileError, match="limit of 1,000 MB"):
        read_claims(str(tmp_path / "huge.csv"), FileOptions())


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"1\n" * 10**5),
        gzip.compress(b"1\n" * 10**5) + gzip.compress(b"1\n"),
        zipped({"claims.csv": "1\n" * 10**5}),
        zipped({"[Content_Types].xml": " " * 10**5}),
    ],
    ids=["gzip", "gzip that declares less", "zip", "xlsx"],
)
def test_a_file_that_only_unpacks_past_the_limit_is_refused(read, monkeypatch, content):
    monkeypatch.setattr(source, "MAX_BYTES", 10**4)
    monkeypatch.setattr(source, "MAX_WORKBOOK_BYTES", 10**4)
    with pytest.raises(FileError, match="unpacks to more than the limit"):
        read(content)


@pytest.mark.parametrize("content", ["1\n" * 9, parquet(loss=[1] * 9)], ids=["text", "parquet"])
def test_too_many_rows_are_refused(read, monkeypatch, content):
    monkeypatch.setattr(source, "MAX_ROWS", 8)
    with pytest.raises(FileError, match="9 rows, more than the limit"):
        read(content)


def test_standard_input_may_hold_any_format(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAME_CLAIMS["xlsx"])))
    assert read_claims("-", FileOptions()).sizes.tolist() == SIZES


@pytest.mark.parametrize(
    ("name", "rows", "rate"), [("danish-fire.csv", 2167, 197), ("secura-motor.csv", 371, 26.5)]
)
def test_real_files_give_their_known_rates(name, rows, rate):
    claims = read_claims(str(cases.real_data(name)), FileOptions())
    assert (claims.sizes.size, claims.rate) == (rows, pytest.approx(rate, rel=1e-3))

import datetime
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from pyrw import ModelWarning
from pyrw.data.files.options import FileError, FileOptions
from pyrw.data.files.trace import TraceColumns, read_trace

ARRIVALS = [0.0, 0.25, 1.5, 4.125, 30.0, 75.5]
SERVICES = [0.5, 1.25, 0.125, 2.0, 0.75, 3.5]
START = datetime.datetime(2023, 11, 30, 23, 59, 40, tzinfo=datetime.UTC)
MOMENTS = [START + datetime.timedelta(seconds=arrival) for arrival in ARRIVALS]


def log(arrival="%Y-%m-%d %H:%M:%S.%f", service="{}".format, header="arrival,service", order=1):
    spell = arrival if callable(arrival) else lambda moment: moment.strftime(arrival)
    separator = ";" if ";" in header else ","
    rows = [
        spell(moment) + separator + service(each)
        for moment, each in zip(MOMENTS, SERVICES, strict=True)
    ]
    return "\n".join([header, *rows[::order]]).strip()


def in_changing_zones(moment):
    zone = datetime.timezone(datetime.timedelta(hours=moment.second % 3 - 1))
    return moment.astimezone(zone).strftime("%d/%b/%Y:%H:%M:%S.%f %z")


def since_start(moment):
    return str((moment - START).total_seconds())


def in_milliseconds(seconds):
    return f"{1000 * seconds:.0f}"


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "Time", "Duration"])
    for moment, service in zip(MOMENTS, SERVICES, strict=True):
        book.active.append([moment.date(), moment.time(), datetime.timedelta(seconds=service)])
    book.save(content)
    return content.getvalue()


def parquet():
    content = io.BytesIO()
    durations = [datetime.timedelta(seconds=service) for service in SERVICES]
    pyarrow.parquet.write_table(pa.table({"at": MOMENTS, "took": durations}), content)
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **columns):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(str(path), FileOptions(), TraceColumns(**columns))

    return read


SAME_TRACE = {
    "clean": log(),
    "no header": log(header=""),
    "unsorted": log(order=-1),
    "UTC": log("%Y-%m-%dT%H:%M:%S.%fZ"),
    "changing zones": log(in_changing_zones),
    "named zone": log("%Y-%m-%d %H:%M:%S.%f JST"),
    "American": log("%m/%d/%Y %I:%M:%S.%f %p"),
    "German": log("%d.%m.%Y %H:%M:%S,%f", lambda each: str(each).replace(".", ","), "Zeit;Dauer"),
    "ctime": log("%a %b %d %H:%M:%S.%f %Y"),
    "clock past midnight": log("%H:%M:%S.%f"),
    "date and time apart": log("%Y-%m-%d,%H:%M:%S.%f", header="date,time,duration"),
    "numbers": log(since_start),
    "numbers without header": log(since_start, header=""),
    "Unix time": log(lambda moment: str(moment.timestamp()), header="ts,service_time"),
    "Unix milliseconds": log(lambda at: in_milliseconds(at.timestamp()), header="ts,service_s"),
    "unit in the name": log(service=in_milliseconds, header="Timestamp,DurationMs"),
    "units in a row": log(service=in_milliseconds, header="arrival,service\n(UTC),(ms)"),
    "units in the cells": log(service=lambda s: f"{s} s" if s > 1 else f"{1000 * s:.0f}ms"),
    "clock durations": log(service="0:00:{:06.3f}".format),
    "other columns": log(service="200,{},GET".format, header="time,status,duration,method"),
    "total": log() + f"\nTotal,{sum(SERVICES)}",
    "gaps": "interarrival,service\n9,0.5\n0.25,1.25\n1.25,0.125\n2.625,2\n25.875,0.75\n45.5,3.5",
    "xlsx": workbook(),
    "parquet": parquet(),
}


@pytest.mark.parametrize("name", SAME_TRACE)
def test_every_way_of_logging_gives_the_trace_of_the_clean_file(read, name):
    trace = read(SAME_TRACE[name])
    assert trace.arrivals == pytest.approx(ARRIVALS, abs=1e-12)
    assert trace.services == pytest.approx(SERVICES, abs=1e-12)


def test_nanoseconds_survive(read):
    trace = read("t,s\n2023-11-16 18:17:03.000000001,1\n2023-11-16 18:17:03.000000004,1")
    assert trace.arrivals[1] == 3e-9


def test_day_or_month_first_does_not_matter_within_one_day(read):
    assert read("t,s\n03/04/2024 10:00,1\n03/04/2024 10:02,1").arrivals[1] == 120


@pytest.mark.parametrize(
    ("content", "flag", "settled"),
    [
        (
            log(since_start, in_milliseconds, "t,service_ms"),
            "--arrival-unit",
            {"arrival_unit": "s"},
        ),
        (
            log(lambda at: in_milliseconds(at.timestamp()), in_milliseconds),
            "--service-unit",
            {"service_unit": "ms"},
        ),
        (log(service="7,{}".format, header="t,a,b"), "--service-column", {"service_column": "B"}),
        (log("%F %T.%f,%F %T", header="a,b,c"), "--arrival-column", {"arrival_column": "a"}),
    ],
    ids=["arrival unit", "service unit", "service column", "arrival column"],
)
def test_ambiguity_names_the_flag_that_settles_it(read, content, flag, settled):
    with pytest.raises(FileError, match=flag):
        read(content)
    trace = read(content, **settled)
    assert (trace.arrivals.tolist(), trace.services.tolist()) == (ARRIVALS, SERVICES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("arrival,service\n0,1\n1,-2\n2,1", "line 3 .* negative"),
        ("arrival,service\n-1,1\n1,2\n2,1", "line 2 .* negative"),
        ("gap,service\n1,1\n-1,2\n2,1", "line 3 .* negative"),
        ("arrival,departure\n0,1\n2,3.5\n5,6", "--service-column"),
        ("arrival,service\n10:00:00,01:30\n10:05:00,02:10", "--service-unit min"),
        ("arrival,service\n5,1", "two or more different times"),
        ("a,x\n0.5,1\n0.2,2\n0.1,1", "--gap-column"),
        (log() + "\n2023-12-01 25:00:00,1", "line 8 .* not a date and time"),
        (log() + "\n2023-12-01 10:00:00+02:00,1", "time zone"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_trace_gets_its_cause(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


def test_a_latency_may_include_waiting_and_gives_a_warning(read):
    with pytest.warns(ModelWarning, match="includes time spent waiting"):
        read(log(header="time,latency"))

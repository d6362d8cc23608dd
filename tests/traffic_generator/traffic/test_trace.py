import gzip
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from flexgrid.base import limits
from flexgrid.base.errors import InputError, Notice
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.recording import recording_to
from traffic_generator.traffic.events import EVENT, Action, Layout
from traffic_generator.traffic.trace import open_trace

SETUP, TEARDOWN, FAIL, REPAIR = Action
LAYOUT = Layout(("A", "B", "São Paulo", "7"), (("A", "B"), ("B", "São Paulo"), ("São Paulo", "B"), ("A", "7")))
FROZEN = Path(__file__).with_name("trace-v1.csv")  # never edit it: every later release must read it the same way
FROZEN_EVENTS = [  # time, gbps, subject, source, target, action
    (0.0, 100.0, 0, 0, 1, SETUP),
    (0.25, 12.5, 1, 2, 0, SETUP),
    (0.5, 0.0, 2, 0, 0, FAIL),
    (0.75, 400.0, 2, 1, 3, SETUP),
    (1.0, 0.0, 0, 0, 0, TEARDOWN),
    (1.25, 0.0, 1, 0, 0, TEARDOWN),
    (1.5, 0.0, 2, 0, 0, REPAIR),
    (1.5, 0.0, 0, 0, 0, FAIL),
    (2.0, 200.0, 3, 0, 2, SETUP),
]
HEAD = "time,event,id,source,target,gbps,duration,link\n"


@pytest.fixture
def read(tmp_path):
    def read(content, layout=LAYOUT, **options):
        path = tmp_path / "trace.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_trace(path, layout, **options) as traffic:
            return traffic._replace(pieces=[event[:6] for event in np.concatenate(list(traffic.pieces)).tolist()])

    return read


def test_version_1_reads_as_it_always_did(read):
    assert read(FROZEN.read_bytes()) == (FROZEN_EVENTS, 1, 3, 2.0)
    assert read(FROZEN.read_bytes(), warmup=0)[1:3] == (0, 4)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("setup", "Set-up").replace("\t7\t", "\t7.0\t").encode(),
        lambda text: gzip.compress(text.replace("time,", "Arrival time (s),").replace("target", "DST").encode()),
    ],
)
def test_a_trace_may_be_saved_as_spreadsheets_do(read, save):
    assert read(save(FROZEN.read_text("utf-8"))).pieces == FROZEN_EVENTS


def test_a_large_trace_is_streamed_and_reads_the_same(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_INPUT_BYTES", 100)
    assert read(FROZEN.read_bytes()).pieces == FROZEN_EVENTS
    with pytest.raises(InputError, match="as plain CSV in UTF-8"):
        read(FROZEN.read_text("utf-8").encode("cp1252"))
    with pytest.raises(InputError, match="opdpp-trace version 2"):
        read(FROZEN.read_bytes().replace(b"version 1", b"version 2"))


def test_a_service_ends_before_an_arrival_at_the_same_time(read):
    events = read("time,duration,source,target,gbps\n0.1,0.2,A,B,1\n0.3,0,A,B,1\n0.3,,A,B,1\n").pieces
    assert [(event[5], event[2]) for event in events] == [
        (SETUP, 0),
        (TEARDOWN, 0),
        (SETUP, 1),
        (TEARDOWN, 1),
        (SETUP, 2),
    ]


def test_a_misspelt_column_and_a_lack_of_durations_get_notices(read):
    with pytest.warns(Notice) as notices:
        read("time,source,target,gbps,duraton\n0,A,B,1,5\n")
    assert "'duraton' is not read. Did you mean 'duration'" in str(notices[0].message)
    assert "no request has a duration" in str(notices[1].message)


@pytest.mark.parametrize(
    "content",
    [
        "time,source,target,gbps,departure\n0,A,B,0.5,90\n3600,B,A,2,\n",
        "time,source,target,rate,duration\ns,-,-,Mb/s,min\n0,A,B,500,1.5\n3600,B,A,2000\n",
        "time;source;target;rate;end\n[s];;;[Tbit/s];[ms]\n0;A;B;0,0005;90000\n3600;B;A;0,002\n",
        "time (s),source,target,Rate (Mbps),duration\n0,A,B,500,0:01:30\n3600,B,A,2000\n",
        "timestamp,src,dst,gbps,duration\n2026-03-01T23:30:00,A,B,0.5,90\n2026-03-02T00:30:00.000,B,A,2\n",
        "time (UTC),src,dst,gbps,duration (h)\n2026-03-29 01:30+01:00,A,B,0.5,0.025\n2026-03-29 01:30 UTC,B,A,2\n",
        "start,end,src,dst,gbps\n2026/3/1 8:00,2026/3/1 8:01:30,A,B,0.5\n01.03.2026 09:00,,B,A,2\n",
        "time,source,target,gbps,duration\nhh:mm,,,Gb/s,s\n8:00,A,B,0.5,90\n09:00:00,B,A,2\n",
        "time,source,target,gbps,duration\n2026-03-01 08:00,A,B,0.5,0 days 00:01:30\n2026-03-01 09:00,B,A,2\n",
        "time_s,source,target,rate,duration\n0,A,B,500 Mb/s,1.5 min\n3600,B,A,2G\n",
        "time,source,target,gbps,duration\n,,,,(min)\n08:00,A,B,0.5,1.5\n09:00,B,A,2\n",
        "time_s,source,target,rate_mbps,duration_min\n0,A,B,500,1.5\n3600,B,A,2000\n",
        "arrival_s,Node A,Node Z,Mbit/s,holdingTimeMs\n0,A,B,500,90000\n3600,B,A,2000\n",
        "Time / s,Origin,Destination,Bandwidth in Tb/s,Holding time [h]\n0,A,B,0.0005,0.025\n3600,B,A,0.002\n",
        "time,source,target,gbps,duration\n12/03/2026 23:30,A,B,0.5,90\n13/03/2026 00:30,B,A,2\n",
        "time,source,target,gbps,duration\n3/12/2026 11:30 PM,A,B,0.5,90\n3/13/2026 12:30:00 AM,B,A,2\n",
        "time,source,target,traffic,duration\n12.03.2026 23.30,A,B,0.5,90\n13.03.2026 0.30.00,B,A,2\n",
        "time,source,target,volume,duration\n01/03/2026 08:30,A,B,0.5,90\n01/03/2026 09:30,B,A,2\n",
        "Date,Time,source,target,gbps,end\n12/03/2026,23:30,A,B,0.5,23:31:30\n13/03/2026,00:30,B,A,2\n",
        "date (dd/mm/yyyy),time,source,target,gbps,duration\n01/03/2026,23:30,A,B,0.5,90\n02/03/2026,00:30,B,A,2\n",
        "date,time,source,target,gbps,duration\nMonday,08:30,A,B,0.5,90\nMonday,09:30,B,A,2\n",
        "time (dd/mm/yy),source,target,gbps,duration\n01/03/26 23:30,A,B,0.5,90\n02/03/26 00:30,B,A,2\n",
        "time (dd/mm/yyyy),source,target,gbps,duration\n01/03/2026 23:30,A,B,0.5,90\n02/03/2026 00:30,B,A,2\n",
        "time (mm-dd-yyyy),source,target,gbps,duration\n03-01-2026 23:30,A,B,0.5,90\n03-02-2026 00:30,B,A,2\n",
        "date;source;target;gbps;duration\n28-Feb-2026 23:30;A;B;0,5;90\nMarch 1, 2026 00:30;B;A;2\n",
        "time,source,target,gbps,duration\n0,A,B,0.5,90\ntime,source,target,gbps,duration\n3600,B,A,2\nSum:,,,2.5,90\n",
        "time,source,target,gbps,duration\n0,A,B,0.5,90\n3600,B,A,2\n,Total of 2 requests,,2.5,90\n",
    ],
)
def test_stamps_departures_and_units(read, content):
    assert read(content).pieces == [(0, 0.5, 0, 0, 1, SETUP), (90, 0, 0, 0, 0, TEARDOWN), (3600, 2, 1, 1, 0, SETUP)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (
            "# opdpp-trace version 2\nwhen,what\n",
            "this is opdpp-trace version 2, and this release reads up to version 1",
        ),
        ("time,source,target\n0,A,B\n", "no header row names gbps"),
        ("time,source,target,Rate (MB/s)\n0,A,B,1\n", "the rate's unit 'MB/s' is not known"),
        ("time,source,target,rate\ns,,,slots\n0,A,B,1\n", "the rate's unit 'slots' is not known"),
        (
            HEAD + "01/03/2026 08:00,,,A,B,1\n02/03/2026 08:00,,,A,B,1\n",
            "line 2: the time is '01/03/2026 08:00'; write dates with the year first",
        ),
        (HEAD + "13/03/2026,,,A,B,1\n03/14/2026,,,A,B,1\n", "line 3: the time is '03/14/2026'; write a date"),
        ("time (yy/mm/dd),source,target,gbps\n26/03/13,A,B,1\n", "line 2: '26/03/13' starts with a short year"),
        (HEAD + "Fri 13/03/2026,,,A,B,1\n", "line 2: the time is 'Fri 13/03/2026'; write dates with the year first"),
        ("id,time,source,target,gbps\ntotal 1,0,A,Bb,1\n", "line 2: the network has no node 'Bb'"),
        (HEAD + "2026-02-30 08:00,,,A,B,1\n", "line 2: the time is '2026-02-30 08:00'; write a date and time"),
        (HEAD + "2026-03-01,,,A,B,1\n5,,,A,B,1\n", "line 3: the time is '5'; write it as the first"),
        (HEAD + "2026-03-01,,,A,B,1\n2026-03-02 00:00Z,,,A,B,1\n", "line 3: the time is '2026-03-02 00:00Z'; write"),
        (HEAD + "0,,,A,B,1,00:05\n", "line 2: the duration is '00:05', but the times have no unit"),
        ("time,source,target,gbps,end\n5,A,B,1,4\n", "line 2: the departure '4' is before the arrival"),
        ("time [ticks],source,target,gbps,duration [s]\n0,A,B,1\n", "line 2: the duration is in 's' and the time in"),
        (HEAD, "the trace holds no request"),
        (HEAD + "0,,,A,B,1\n0,measure\n", "the trace holds no request after a warm-up of 1"),
        (HEAD + "0,measure\n1,measure\n", "line 3: a second measure row"),
        (HEAD + "2,,,A,B,1\n1,,,A,B,1\n", "line 3: the time goes back from 2.0 to 1.0"),
        (HEAD + "-1,,,A,B,1\n", "line 2: the time is -1.0"),
        (HEAD + "noon,,,A,B,1\n", "line 2: the time is 'noon'"),
        (HEAD + "0,start,,A,B,1\n", "line 2: the event is 'start'"),
        (HEAD + "0,,,A,Sao Paulo,1\n", "line 2: the network has no node 'Sao Paulo'. Did you mean 'São"),
        (HEAD + "0,,,A,,1\n", "line 2: the target is empty"),
        (HEAD + "0,,,A,A,1\n", "line 2: source and target are both 'A'"),
        (HEAD + "0,,,A,B,0\n", "line 2: the rate in Gb/s is 0.0"),
        (HEAD + "0,,,A,B,nan\n", "line 2: the rate in Gb/s is 'nan'"),
        (HEAD + "0,,,A,B,1,-2\n", "line 2: the duration is -2.0"),
        (HEAD + "0,,x,A,B,1\n0,,x,A,B,1\n", "line 3: the id 'x' is set up again"),
        (HEAD + "0,,x,A,B,1\n1,teardown,x\n2,teardown,x\n", "line 4: no request with the id 'x'"),
        (HEAD + "0,fail,,A,São Paulo\n", "line 2: no link joins"),
        (HEAD + "0,fail,,B,São Paulo\n", "line 2: 'B' and 'São Paulo' are joined by link 1 or 2"),
        (HEAD + "0,repair,,A,B,,,3\n", "line 2: 'A' and 'B' are joined by link 0"),
        ("time,source,target,gbps\n0,A,B,12,5\n", "line 2: the row has 5 cells and the header 4"),
    ],
)
def test_a_bad_trace_is_refused_with_its_file_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=re.escape(f"trace.csv: {message}")):
        read(content)


@pytest.mark.filterwarnings("ignore:.*no request has a duration")
def test_any_node_name_survives_recording_and_never_becomes_a_formula(read, tmp_path):
    names = ("=1+1", "'=x", 'say "a,b"', "a;b;c", " padded ", "# 5", "Sa\u0303o", "---", "-3", "1.0", "1")
    layout = Layout(names, ((names[0], names[7]),))
    setups = [(number / 7, 0.001, number, number, number - 1, SETUP) for number in range(1, len(names))]
    events = np.array([(*row, 0) for row in [(0, 1.234, 0, 0, 1, SETUP), *setups, (9, 0, 0, 0, 0, FAIL)]], dtype=EVENT)
    with recording_to(tmp_path / "recorded.csv", layout, warmup=2) as recording:
        recording.add(events, [pb.OUTCOME_ACCEPTED] * len(events), "0123")
    content = (tmp_path / "recorded.csv").read_text("utf-8")
    assert ",=" not in content
    traffic = read(content, layout)
    assert [event[1:] for event in traffic.pieces] == [event[1:] for event in [event[:6] for event in events.tolist()]]
    assert traffic.warmup == 2


def test_a_damaged_trace_is_refused_or_gives_sound_events(read):
    chance, original = random.Random(5), FROZEN.read_bytes()
    pieces = [b"", b",", b'"', b"\n", b"\0", b"\xff", b"-", b"1e999", b"9" * 70, b";", b"\r", b"teardown", b"#", b"."]
    accepted = 0
    for _ in range(400):
        content = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(content))
            content[place : place + chance.choice((0, 1, 1, 8))] = chance.choice(pieces)
        try:
            with warnings.catch_warnings(action="ignore", category=Notice):
                events = read(bytes(content)).pieces
        except InputError:
            continue
        accepted += 1
        assert [event[0] for event in events] == sorted(event[0] for event in events)
        live = set()
        for _, gbps, subject, source, target, action in events:
            if action == SETUP:
                assert (source != target, gbps > 0, subject in live) == (True, True, False)
                live.add(subject)
            elif action == TEARDOWN:
                live.remove(subject)
    assert 40 < accepted < 360


def test_a_spreadsheets_day_numbers_are_read_as_days_or_get_a_notice(read):
    def times(header):
        return [event[0] for event in read(f"{header}\n46083.25,A,B,100,90\n46084.25,A,B,100,90\n").pieces]

    with pytest.warns(Notice, match="46083.25 look like spreadsheet dates, and are read as days"):
        assert times("time,source,target,gbps,duration (min)") == [0, 5400, 86_400]
    with pytest.warns(Notice, match="look like spreadsheet dates, but are read in the unit of the durations"):
        assert times("time,source,target,gbps,duration") == [46083.25, 46084.25]
    with warnings.catch_warnings(action="error"):
        assert times("time (d),source,target,gbps,duration (min)") == [46083.25, 46083.3125, 46084.25]


def test_times_that_take_the_unit_of_the_durations_get_a_notice(read):
    with pytest.warns(Notice, match="the times have no unit, so they are read in min"):
        read("timestamp,source,target,gbps,duration_min\n1772352000,A,B,100,5\n")


@pytest.mark.parametrize("form", ["{}/03/26 08:00", "3/{}/26 8:00 AM", "{}.03.26", "{}-Mar-26 08:00"])
def test_a_year_of_two_digits_comes_last_with_a_notice(read, form):
    with pytest.warns(UserWarning, match="is read as 2026") as notices:
        trace = read(f"time,source,target,gbps,duration\n{form.format(13)},A,B,1,0\n{form.format(14)},A,B,1,0\n")
    assert [event[0] for event in trace.pieces] == [0, 0, 86400]
    assert len(notices) == 1

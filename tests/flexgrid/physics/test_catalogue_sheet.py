"""A catalogue of modes as a spreadsheet."""

import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.equipment.catalogue import read_catalogue
from flexgrid.model.equipment import Mode
from tests.support.commands import run_json
from tests.support.ring_inputs import INPUTS, RING
from tests.support.topologies import old_workbook, with_notices, workbook

MODES = (Mode("100G", 100, 32, 50, 12), Mode("400G", 400, 63.1, 87.5, 22))
HEADER = "name,rate_gbps,baud_gbd,width_ghz,osnr_db"
ROWS = [
    ["Our modules"],
    ["Mode", "Line rate (Gb/s)", "Symbol rate [GBd]", "Spacing GHz", "Required OSNR (dB/0.1 nm)"],
    ["100G", 100, 32, 50, 12],
    ["400G", "400 Gb/s", 63.1, 87.5, 22],
]
GERMAN = "Name;Rate;Baud;Width;OSNR\r\n100G;100;32;50;12\r\n400G;400;63,1;87,5;22\r\n"


def read(folder, content, name="modes"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_catalogue(str(folder / name))


def test_the_command_takes_a_csv_file():
    explained = run_json("gsnr", "--topology", RING, "--transceivers", INPUTS / "modes-as-csv.csv", "Ash>Birch")
    assert [(mode["name"], mode["slots"]) for mode in explained["routes"][0]["modes"]] == [("100G", 4), ("400G", 7)]


@pytest.mark.parametrize(
    "content",
    [workbook(Modes=ROWS), old_workbook(Modes=ROWS), GERMAN, GERMAN.replace(";", "\t").encode("utf-16")],
    ids=["xlsx", "xls", "semicolons", "tabs"],
)
def test_each_kind_of_sheet_gives_the_same_modes(tmp_path, content):
    assert read(tmp_path, content).modes == MODES


def test_a_sheet_holds_all_that_toml_does(tmp_path):
    toml = (
        'min_thz = 192\nmax_thz = 194\n[[modes]]\nname = "m"\nrate_gbps = 100\nbaud_gbd = 32\nwidth_ghz = 50\n'
        "osnr_db = 12\ntransmitter_osnr_db = 35\ndispersion_penalty = [[4000, 0], [24000, 0.5]]\npdl_penalty = [[2, 1]]"
        "\ncost = 900"
    )
    sheet = (
        f"{HEADER},Tx OSNR,min_thz,max_thz,dispersion_penalty,pmd_penalty,pdl_penalty,Price,Vendor\n"
        'm,100,32,50,12,35,192,194,4000:0 24000:0.5,,"[[2, 1]]",900,Acme\n'
    )
    catalogue, notices = with_notices(read, tmp_path, sheet)
    assert catalogue == read(tmp_path, toml)
    assert "not read: 'Vendor'" in notices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,rate_gbps,width_ghz\nm,100,50", "line 1: the header has no baud_gbd or osnr_db"),
        ("1,2,3", "no row is the header"),
        (HEADER, "the number of modes is 0"),
        (f"{HEADER}\nm,100,32,50,", "line 2: osnr_db is empty"),
        (f"{HEADER}\nm,100,64,50,12", "line 2: baud_gbd is 64"),
        (f"{HEADER}\nm,100,32,50,12\nm,200,32,50,20", "two modes are named 'm'"),
        ("name,Rate (Tb/s),baud,width,osnr\nm,1.2,140,150,27", "line 1: the column .* must be in Gb/s"),
        (f"{HEADER},pmd_penalty\nm,100,32,50,12,30", "line 2: pmd_penalty is '30'"),
        (f"{HEADER},min_thz\nm,100,32,50,12,191", "line 2: the tuning range has no max_thz"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"modes.csv: {message}"):
        read(tmp_path, content, "modes.csv")


def test_a_unit_alone_may_name_its_column(tmp_path):
    (tmp_path / "modes.csv").write_text("Name,GHz,GBd,Gbps,OSNR\nA,50,32,100,12\n")
    (mode,) = read_catalogue(str(tmp_path / "modes.csv")).modes
    assert (mode.rate_gbps, mode.baud_gbd, mode.width_ghz) == (100, 32, 50)

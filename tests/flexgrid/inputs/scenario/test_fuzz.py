"""Damaged topology, demand and scenario files end in a result or in a one-line InputError that names a file."""

import random
import re
from pathlib import Path

import msgspec
import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Scenario
from tests.support.topologies import LINKS, SAMPLES, saved, with_notices, workbook

ROUNDS = 150
SCENARIO = (Path(__file__).parents[4] / "examples" / "c-band.toml").read_text(encoding="utf-8")
SCENARIO = re.sub("(?m)^#.*\n", "", SCENARIO).replace("topohub:sndlib/nobel-germany", "net")
SCENARIO = re.sub("Hannover|Berlin|Leipzig", "Paris", SCENARIO).replace("Hamburg", "Lyon")
SCENARIO = re.sub("Bremen|Frankfurt", "Bern", SCENARIO)
HEADLESS = SAMPLES["csv-edge-list"].partition("\n")[2]
CASES = {
    **{format: ("topology", sample) for format, sample in SAMPLES.items()},
    "headless": ("topology", HEADLESS),
    "bare matrix": ("topology", "0 3 5 1\n3 0 2 0\n5 2 0 4\n1 0 4 0\n"),
    "xlsx": ("topology", workbook(Links=LINKS)),
    "demand list": ("demands", "from;to;Erlang\n" + HEADLESS.replace(",", ";").replace(".", ",")),
    "demand matrix": ("demands", SAMPLES["distance-matrix"]),
    "sndlib demands": ("demands", SAMPLES["sndlib-native"]),
    "scenario": ("path", SCENARIO),
}
ODD_WORDS = [
    *(b"", b"0", b"-1", b"1e999", b"1e308", b"nan", b"inf", b"null", b"true", b"[]", b"{}", b"[[1]]", b'""', b"1,234"),
    *(b'"', b"[", b"]", b"(", b")", b"<", b",", b";", b"\t", b"\n", b"#", b"\0", b"\xff", b"\x1b", b"&#0;", b"\\ud800"),
    *(b"9" * 5000, b"x" * 300, "\u00b2".encode(), "\u0663".encode(), b"2024-01-01", b"Paris", b"km", b"Total"),
]


def damaged(content, generator):
    pieces = re.findall(rb'"[^"\n]*"|[\w.\x80-\xff-]+|.|\n' if generator.random() < 0.6 else rb"\w+|.|\n", content)
    if generator.random() < 0.2:
        pieces = content.splitlines(keepends=True)
    for _ in range(generator.choice([1, 1, 1, 2, 4])):
        words = [at for at, piece in enumerate(pieces) if len(piece) > 1 or piece.isalnum()]
        at = generator.choice(words) if words and generator.random() < 0.7 else generator.randrange(len(pieces))
        pieces[at] = generator.choice(
            [generator.choice(ODD_WORDS)] * 3 + [generator.choice(pieces), pieces[at] * 2, b"", generator.randbytes(1)]
        )
    return b"".join(pieces[: generator.randrange(len(pieces)) if generator.random() < 0.1 else None])


def outcome(folder, role, content):
    keywords = {"topology": folder / "net"} if role == "demands" else {}
    try:
        scenario, _ = with_notices(load_scenario, **keywords, **{role: saved(folder / "file", content)})
    except InputError as error:
        return str(error)
    assert msgspec.json.decode(msgspec.json.encode(scenario), type=Scenario) == scenario
    return None


@pytest.mark.parametrize("case", CASES)
def test_damaged_files(tmp_path, case):
    role, sample = CASES[case]
    sample = sample if isinstance(sample, bytes) else sample.encode()
    saved(tmp_path / "net", SAMPLES["node-link-json"])
    assert outcome(tmp_path, role, sample) is None
    generator = random.Random(case)
    for _ in range(ROUNDS // 5 if case == "xlsx" else ROUNDS):
        if message := outcome(tmp_path, role, damaged(sample, generator)):
            assert message.isprintable()
            assert role == "path" or message.startswith(str(tmp_path))

import tomllib

import pytest

from flexgrid.base.errors import InputError
from flexgrid.base.files.toml_keys import check_toml_keys
from flexgrid.inputs.scenario.file import load_scenario

DEEP = ".".join(["a"] * 2000)  # too short to exhaust the memory, should the guard be lost


@pytest.mark.parametrize("keyword", ["path", "transceivers"])
@pytest.mark.parametrize(
    "line",
    [
        f"{DEEP} = 1",
        f"[{DEEP}]",
        f"[[ {DEEP} ]]",
        f"x = [{{ {DEEP} = 1 }}]",
        " .\u00a0".join(['"#\\""', "'='"] * 1000) + " = 1",
        f'x = {{ y = """a"""", {DEEP} = 1 }}',
    ],
    ids=["key", "table", "array", "inline", "quoted", "after a long string"],
)
def test_a_long_dotted_key_is_refused_in_a_scenario_and_in_a_catalogue(tmp_path, keyword, line):
    path = tmp_path / "deep.toml"
    path.write_text(f"# it's a comment\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"deep\.toml: line 2: the key that starts .* has over 8 dotted parts"):
        load_scenario(path) if keyword == "path" else load_scenario(topology="nsfnet", transceivers=path)


def test_a_flood_of_tables_is_refused():
    keys = "".join(f"k{number}.a = 1\n" for number in range(100))
    with pytest.raises(InputError, match="line 10001: the file has over 10,000 different keys"):
        check_toml_keys("".join(f"[t{number}]\n{keys}" for number in range(200)))


def test_dots_in_text_and_long_lists_are_no_keys():
    texts = f'# {DEEP}\na = "\\"{DEEP}"\nb = \'{DEEP}\'\nc = \'\'\'\n{DEEP} = 1\'\'\'\nd = """\n[{DEEP}]"""\n'
    numbers = f"e = [{', '.join(f'{number}.5' for number in range(11_000))}]\n"
    text = texts + numbers + "[[traffic.demands]]\nweight = 1.5\n" * 11_000
    check_toml_keys(text)
    assert list(tomllib.loads(text)) == ["a", "b", "c", "d", "e", "traffic"]


@pytest.mark.parametrize("base", ["0x", "0o", "0b"])
def test_a_huge_number_in_another_base_is_refused(tmp_path, base):
    path = tmp_path / "huge.toml"
    path.write_text(f'topology = "nsfnet"\nbeta = {base}{"1" * 20_000}\n')
    with pytest.raises(InputError, match=r"huge\.toml: line 2: the number that starts .* is huge"):
        load_scenario(path)

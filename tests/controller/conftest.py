import pytest

from flexgrid.tables.file import save_table
from tests.support.controllers import table_of


@pytest.fixture
def table_file(tmp_path):
    save_table(table_of(), tmp_path / "table.json")
    return tmp_path / "table.json"

"""Which table serves after a restart."""

import shutil

import pytest
from structlog.testing import capture_logs

from controller.core.changes import Trigger
from controller.reload.reloader import Reloader, Upload
from controller.settings import DaemonSettings
from flexgrid.base.errors import InputError
from flexgrid.tables.file import encode_table, load_table, save_table
from tests.support.controllers import Controller, table_of

FIRST, PUSHED, LATER = (table_of(scheme=scheme) for scheme in ("pdpp3s-fm", "dpps-f", "pdpp3s"))


def restart(table_file, **settings):
    with capture_logs() as logs:
        controller = Controller(load_table(table_file), table_file.parent / "state", table=table_file, **settings)
    with controller:
        return controller.status().table_id, [record["event"] for record in logs]


async def push(table_file, started_with=FIRST):
    with Controller(started_with, table_file.parent / "state") as controller:
        reloader = Reloader(controller.commands, controller.folder, DaemonSettings(table=table_file))
        await reloader.from_upload(Upload([encode_table(PUSHED)], "pushed"), lambda _: b"")
        await reloader.close()


async def test_a_pushed_table_stays_until_the_file_gets_a_new_one(table_file):
    await push(table_file)
    assert restart(table_file) == (PUSHED.id, ["the pushed table stays, not --table"])
    table_file.write_bytes(table_file.read_bytes() + b"\n")
    assert restart(table_file)[0] == PUSHED.id
    save_table(LATER, table_file)
    assert restart(table_file) == (LATER.id, ["--table replaces the pushed table"])
    save_table(FIRST, table_file)
    assert restart(table_file) == (FIRST.id, [])


async def test_a_file_that_changed_before_the_push_does_not_revert_it(table_file):
    save_table(LATER, table_file)
    await push(table_file)
    assert restart(table_file)[0] == PUSHED.id

    kept = table_file.parent / f"state/pushed-{PUSHED.id}.table"
    for content in (encode_table(FIRST), b"{"):
        kept.write_bytes(content)
        with pytest.raises(InputError, match=r"pushed table .* is damaged.*--reset-table"):
            restart(table_file)
    assert restart(table_file, reset_table=True) == (LATER.id, ["--table replaces the pushed table"])


async def test_the_file_is_still_reloaded_after_the_state_folder_is_removed(table_file):
    with Controller(FIRST, table_file.parent / "state") as controller:
        reloader = Reloader(controller.commands, controller.folder, DaemonSettings(table=table_file))
        shutil.rmtree(controller.folder.path)
        save_table(LATER, table_file)
        await reloader.from_file(Trigger.SIGNAL)  # an error here would end the task that waits for SIGHUP
        await reloader.close()
        assert controller.status().table_id == LATER.id


def test_a_file_name_need_not_be_text(table_file):
    assert restart(table_file.rename(table_file.with_name("t\udcff.json"))) == (FIRST.id, [])

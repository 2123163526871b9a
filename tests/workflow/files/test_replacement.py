"""Several files are replaced together or not at all, also where a step is refused, as Windows does for an open file."""

import errno
import itertools
import os
import re
from pathlib import Path

import pytest

import brachyplan
from brachyplan.model.names import is_unfinished
from brachyplan.workflow.files.output import staging, write_files

OLD = {"first": b"old", "second": b"old", "third": b"old", "outdated": b"old"}
NEW = {"first": b"new", "second": b"new", "added": b"new", "third": b"new"}
IN_USE = PermissionError(errno.EACCES, "The file is being used by another process")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def before_each_change(monkeypatch, hook):
    """`hook` gets the paths of each renaming or deletion that is about to happen."""

    def watched(change):
        def change_after_hook(*paths):
            hook(*map(Path, paths))
            return change(*paths)

        return change_after_hook

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))


def replace_old_by_new(folder):
    with staging() as files:
        for name, content in NEW.items():
            files.write(folder / name, content)
        files.remove(folder / "outdated")


@pytest.fixture
def old_folder(tmp_path):
    write_files((tmp_path / name, content) for name, content in OLD.items())
    return tmp_path


@pytest.mark.parametrize(("held", "dose"), [("RP.3.dcm", True), ("RD.3.dcm", True), ("RD.3.dcm", False)])
def test_an_export_over_an_open_file_leaves_the_earlier_export_whole(planned, tmp_path, monkeypatch, held, dose):
    brachyplan.export(planned, tmp_path, plan=3, dose=False)
    for name in ("RP.3.dcm", "RD.3.dcm"):
        (tmp_path / name).write_bytes(b"of an earlier plan")
    before = contents(tmp_path)

    def refuse_held(*paths):
        if tmp_path / held in paths:
            raise IN_USE

    before_each_change(monkeypatch, refuse_held)
    with pytest.raises(brachyplan.InputError, match=f"{held} cannot be written.*Close any program"):
        brachyplan.export(planned, tmp_path, plan=3, dose=dose, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("failure", "raised"), [(IN_USE, brachyplan.InputError), (KeyboardInterrupt,) * 2])
@pytest.mark.parametrize("step", range(7))
def test_a_failure_at_any_step_is_undone_and_old_never_stands_beside_new(
    old_folder, monkeypatch, step, failure, raised
):
    steps = itertools.count()

    def look_and_fail(*_):
        """What is seen here is what a killed program would leave."""
        seen = {name: content for name, content in contents(old_folder).items() if not is_unfinished(name)}
        assert set(seen.values()) == {seen["first"]}
        if next(steps) == step:
            raise failure

    before_each_change(monkeypatch, look_and_fail)
    with pytest.raises(raised):
        replace_old_by_new(old_folder)
    assert contents(old_folder) == OLD
    replace_old_by_new(old_folder)
    assert contents(old_folder) == NEW


@pytest.mark.parametrize("way_out", ["write again", "follow the steps"])
def test_where_undoing_fails_too_nothing_is_lost_and_the_message_gives_the_way_out(old_folder, monkeypatch, way_out):
    steps = itertools.count()

    def fail_from_the_last_step_on(*_):
        if next(steps) >= 6:
            raise IN_USE

    with monkeypatch.context() as failing:
        before_each_change(failing, fail_from_the_last_step_on)
        with pytest.raises(brachyplan.InputError, match="the files there are incomplete") as refusal:
            replace_old_by_new(old_folder)
    for path in old_folder.iterdir():
        os.utime(path, (0, 0))
    write_files([(old_folder / "other", b"")])  # this clears away what is old and half written
    (old_folder / "other").unlink()
    if way_out == "write again":
        replace_old_by_new(old_folder)
        assert contents(old_folder) == NEW
    else:
        for path in re.findall(r"delete (\S+);", str(refusal.value)):
            Path(path).unlink()
        for backup, name in re.findall(r"rename (\S+) to (\w+)", str(refusal.value)):
            Path(backup).replace(old_folder / name)
        assert contents(old_folder) == OLD


def test_no_backup_of_a_read_only_file_is_left(old_folder, monkeypatch):
    def refuse_deleting_read_only(*paths):
        if len(paths) == 1 and not paths[0].stat().st_mode & 0o200:
            raise PermissionError(errno.EACCES, "Access is denied")

    (old_folder / "outdated").chmod(0o444)
    before_each_change(monkeypatch, refuse_deleting_read_only)
    replace_old_by_new(old_folder)
    assert contents(old_folder) == NEW

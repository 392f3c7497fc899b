"""A file is replaced whole and keeps its mode, whatever its name and whoever else writes it."""

import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fsjax._util.output import check_writable, remove_drafts, save_elsewhere, write_atomically


def test_two_threads_that_save_to_one_path_leave_the_file_of_one(tmp_path, monkeypatch):
    both_have_written, contents = threading.Barrier(2, timeout=60), [b"a" * 100, b"b" * 10]
    monkeypatch.setattr(os, "fsync", lambda descriptor: both_have_written.wait())
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda data: write_atomically(tmp_path / "plan", data), contents))
    [file] = tmp_path.iterdir()
    assert file.read_bytes() in contents


@pytest.mark.parametrize("name", ["x" * 249, "x" * 255, "ü" * 125 + ".json"], ids=["249", "255", "umlauts"])
def test_the_longest_names_are_written_and_have_a_spare(name, tmp_path):
    check_writable(path := tmp_path / name)
    write_atomically(path, b"plan")
    spare = save_elsewhere(path, lambda other: write_atomically(other, b"spare"))
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == {path: b"plan", spare: b"spare"}


def test_a_name_that_is_too_long_and_a_loop_of_links_are_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for name, cause in (("x" * 256, "too long"), ("loop", "symbolic links")):
        with pytest.raises(OSError, match=f"cannot write .*{cause}"):
            check_writable(tmp_path / name)


@pytest.mark.parametrize("mode", [0o600, 0o666, 0o444])
def test_a_file_keeps_its_mode_and_its_link_and_gives_the_mode_to_a_spare(mode, tmp_path):
    (path := tmp_path / "plan").touch()
    path.chmod(mode)
    (link := tmp_path / "link").symlink_to(path)
    check_writable(link)
    write_atomically(link, b"new")
    spare = save_elsewhere(path, lambda other: write_atomically(other, b"spare"))
    assert path.read_bytes() == b"new" and link.is_symlink()
    assert path.stat().st_mode & 0o777 == spare.stat().st_mode & 0o777 == mode


def test_a_read_only_folder_is_tried_once(tmp_path, monkeypatch):
    attempts = []

    def refuse(path, *details):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(PermissionError, match=r"cannot write .*denied"):
        patch.setattr(os, "open", refuse)
        check_writable(tmp_path / "plan")
    assert len(attempts) == 1


def test_only_the_drafts_of_ended_processes_are_removed(tmp_path):
    kept = {f".proof.{os.getpid()}-0a.part", ".other.99999999-0a.part"}
    for name in (*kept, ".proof.99999999-0a.part", ".proof.99999999.part"):
        (tmp_path / name).touch()
    remove_drafts(tmp_path / "proof")
    assert {each.name for each in tmp_path.iterdir()} == kept

"""Writing files whole or not at all, and checking a path before any work is spent on it."""

import errno
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

import psutil

# A name may have 255 bytes, and on some encrypted file systems 143. This leaves room to add to one.
_KEPT_NAME_BYTES = 100
# There is a limit because on some network file systems a file never seems to be the same twice.
_ATTEMPTS_TO_LOCK = 5


def write_atomically(path: str | os.PathLike[str], *pieces: bytes | memoryview) -> None:
    """Write the pieces to a file, so that it is either replaced whole or left as it was, even if the power fails.

    They go to a hidden draft beside the file, which is renamed once it is on the disk. The file keeps its mode.
    """
    with _explained(path):
        target, old = _target(path)
        draft = _draft_of(target)
        file = _create(draft, old)
        try:
            with file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            _discard(draft)


def save_elsewhere(path: Path, save: Callable[[Path], object], *folders: Path) -> Path | None:
    """Call `save` with an unused name like that of `path`, beside it or else in one of `folders`.

    Return the path that was written, or None if none could be.
    """
    old = None
    with suppress(OSError, ValueError):
        old = _target(path)[1]
    for folder in (path.parent, *folders):
        with suppress(OSError, ValueError):
            spare = _reserve(folder, path, old)
            try:
                save(spare)
            except BaseException:
                _discard(spare)
                raise
            return spare
    return None


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Delete the drafts of `path` that were left by processes killed during `write_atomically`."""
    target = Path(os.path.realpath(path))
    # The drafts of earlier releases have no random part.
    pattern = re.compile(rf"\.{re.escape(_shortened(target.name))}\.([0-9]{{1,9}})(-[0-9a-f]+)?\.part")
    for draft in target.parent.glob(".*.part"):
        if (match := pattern.fullmatch(draft.name)) and not psutil.pid_exists(int(match[1])):
            _discard(draft)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is spent, a path that `write_atomically` could not write."""
    with _explained(path):
        target, old = _target(path)
        # One attempt: on Windows, `tempfile` tries other names almost for ever in a folder that refuses them all.
        _create(draft := _draft_of(target), None).close()
        _discard(draft)
        if old is not None:
            _check_replaceable(target, old)


def same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Whether two paths lead to one file, or would once it is written."""
    with suppress(OSError):
        return Path(first).samefile(second)
    places = [os.path.realpath(each) for each in (first, second)]
    # The usual file systems of these two ignore case.
    return len({each.lower() if sys.platform in ("win32", "darwin") else each for each in places}) == 1


@contextmanager
def locked(path: Path) -> Iterator[BinaryIO]:
    """Open a file to read and to append to, unbuffered, while no other thread or process has it open this way."""
    with _explained(path):
        # Opening a pipe could wait for ever. A folder gets the system's own error.
        if not path.is_dir():
            _target(path)
        for attempts_left in reversed(range(_ATTEMPTS_TO_LOCK)):
            with path.open("a+b", buffering=0) as file:
                # Some network file systems have no locks. A lone writer needs none.
                with suppress(OSError):
                    _lock(file)
                # Whoever held the lock may have replaced the file, and what is added to the old one would be lost.
                if attempts_left and not _is_at(path, file):
                    continue
                file.seek(0)
                yield file
                return


def format_of(path: str | os.PathLike[str], formats: Sequence[str]) -> str:
    """Check that `path` can be written and ends in one of `formats`, and return that extension without its dot."""
    if (kind := Path(path).suffix.lower()[1:]) not in formats:
        raise ValueError(f"{path} must end in .{', .'.join(formats[:-1])} or .{formats[-1]}")
    check_writable(path)
    return kind


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror or error}") from None


def _target(path: str | os.PathLike[str]) -> tuple[Path, os.stat_result | None]:
    """The file that `path` leads to through any links, and its status if it exists."""
    target = Path(os.path.realpath(path))
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        return target, None
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"cannot write {path}: it is not a regular file")
    return target, status


def _check_replaceable(target: Path, old: os.stat_result) -> None:
    try:
        os.close(os.open(target, os.O_WRONLY))
    except FileNotFoundError:
        return
    except OSError as error:
        # Outside Windows, the folder's mode says who may replace a file, and the file's own does not.
        if sys.platform == "win32" or error.errno != errno.EACCES or os.access(target, os.W_OK):
            raise type(error)(f"{error.strerror}. It is protected, or open in another program such as Excel") from None
    if sys.platform != "win32":
        folder = target.parent.stat()
        if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, old.st_uid, folder.st_uid):
            raise PermissionError("it belongs to another user, and in this folder only its owner may replace it")


def _shortened(name: str) -> str:
    while len(os.fsencode(name)) > _KEPT_NAME_BYTES:
        name = name[:-1]
    return name


def _draft_of(target: Path) -> Path:
    """A name that no other writer has. The process's number tells `remove_drafts` whether it is still in use."""
    return target.with_name(f".{_shortened(target.name)}.{os.getpid()}-{os.urandom(6).hex()}.part")


def _create(path: Path, like: os.stat_result | None) -> BinaryIO:
    """Open a file that must be new. It gets the mode of `like`, and its group and owner where that is allowed."""
    # It is private until then, since whoever opens it early could read all that follows.
    mode = 0o666 if like is None else 0o600
    file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115 (the caller closes it)
    if like is not None and sys.platform != "win32":
        for owners in ((-1, like.st_gid), (like.st_uid, -1)):
            with suppress(OSError):
                os.fchown(file.fileno(), *owners)
        # Some file systems, such as FAT, have no modes.
        with suppress(OSError):
            os.fchmod(file.fileno(), stat.S_IMODE(like.st_mode))
    return file


def _reserve(folder: Path, path: Path, like: os.stat_result | None) -> Path:
    """Create the first of plan-2.csv, plan-3.csv and so on that `folder` lacks, where `path` is plan.csv."""
    numbers = count(2)
    while True:
        spare = folder / f"{_shortened(path.stem)}-{next(numbers)}{path.suffix[:10]}"
        with suppress(FileExistsError):
            _create(spare, like).close()
            return spare


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _is_at(path: Path, file: BinaryIO) -> bool:
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(file.fileno()))
    return False


def _lock(file: BinaryIO) -> None:
    """Wait for the file's lock, which ends when the file is closed."""
    if sys.platform == "win32":
        import msvcrt

        # Windows keeps even readers from a locked byte, so this one lies far beyond the end.
        file.seek(2**40)
        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)

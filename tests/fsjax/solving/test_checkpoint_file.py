"""A checkpoint that is too large, or does not fit itself or its instance, is refused even if its checksum is right."""

import hashlib
import json
import os

import numpy as np
import pytest

import fsjax
from fsjax._core.instance import fingerprint
from fsjax._util import limits

SHOP = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6], [4, 4, 9]])


def write(file, depth=3, path=(0, 1, 0, 0), parent=0, move=2, layout=None, **changes):
    arrays = [np.array([each], np.int8) for each in (path, parent, move, 0)]
    layouts = [[each.dtype.str, each.shape] for each in arrays]
    header = {"instance": fingerprint(SHOP), "objective": "flowtime", "upper": 2**63 - 1, "lower": 0, "nodes": 1}
    header |= {"sequence": [0, 1, 2, 3], "tree": "forward", "blocks": [[depth, [layout or layouts[0], *layouts[1:]]]]}
    data = b"fsjax checkpoint 1\n%s\n%s" % (json.dumps(header | changes).encode(), b"".join(map(bytes, arrays)))
    file.write_bytes(data + hashlib.sha256(data).digest())


def resume(path):
    return fsjax.solve(SHOP, "flowtime", checkpoint=path, time_limit=0)


def test_the_unchanged_file_resumes(tmp_path):
    write(tmp_path / "proof")
    assert resume(tmp_path / "proof").resumed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"layout": ["|i1", [10**11, 4]]}, "size is not as listed"),
        ({"layout": ["|i1", [-1, 4]]}, "shapes"),
        ({"layout": ["|i1", [2, 2]]}, "shapes"),
        ({"layout": ["|O", [1, 4]]}, "types"),
        ({"depth": 5}, "depth"),
        ({"blocks": [7]}, "shapes"),
        ({"blocks": None}, "list of blocks"),
        ({"parent": 1}, "no parent"),
        ({"move": 4}, "job that the instance lacks"),
        ({"path": (0, -1, 0, 0)}, "job that the instance lacks"),
        ({"path": (1, 1, 0, 0)}, "job twice"),
        ({"move": 5, "tree": "two-ended"}, "job twice"),
        ({"sequence": [0, 1, 2, 2]}, "each job once"),
        ({"lower": None}, "'lower' is no whole number"),
        ({"lower": 10**6}, "bound is above"),
        ({"nodes": -1}, "out of range"),
        ({"tree": None}, "no tree"),
        ({"instance": 3}, "another instance"),
    ],
)
def test_what_does_not_fit_is_refused(change, cause, tmp_path):
    write(path := tmp_path / "proof", **change)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"proof: .*{cause}"):
        resume(path)
    assert path.read_bytes() == before


def test_what_is_too_large_or_endless_is_refused(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "pipe", "/dev/zero"):
        with pytest.raises(ValueError, match="not a regular file"):
            resume(path)
    write(path := tmp_path / "proof")
    for limit, cause in (("HEADER", "header is longer than"), ("CHECKPOINT", "bytes are over")):
        monkeypatch.setattr(limits, f"MOST_{limit}_BYTES", 100)
        with pytest.raises(ValueError, match=f"{cause} the limit of 100"):
            resume(path)

"""Reading and altering a certificate, by its documented format alone."""

import io
import json
import zipfile

import numpy as np


def claim_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("claim.json"))


def altered(path, arrays=lambda name, array: array, **fields):
    """The path of a copy with these `fields` in its claim, and with each array passed through `arrays`."""
    copy = path.with_name("altered.cert")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        new.writestr("claim.json", json.dumps(claim_of(path) | fields))
        for name in sorted(set(old.namelist()) - {"claim.json"}):
            np.save(packed := io.BytesIO(), arrays(name, np.load(io.BytesIO(old.read(name)))))
            new.writestr(name, packed.getvalue())
    return copy

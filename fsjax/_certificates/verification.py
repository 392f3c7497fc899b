"""`verify`: the stand-alone verifier, for an `Instance`."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from fsjax._certificates import verifier
from fsjax._core.instance import Instance, model_of
from fsjax._util.numbers import Number
from fsjax_kernels.model.rules import Feature, Unsupported

_NAMES_OF_KEYS = {"buffer": Feature.BUFFERS, "skip": Feature.SKIPS}


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What a certificate has proven. It is true if the certificate holds.

    Attributes:
        verified: Whether the certificate's claim holds.
        objective: What the claim is about.
        lower_bound: No sequence has a lower value. It is None after a rejection.
        value: That of `sequence`, as the verifier has timed it. It is None without one, and after a rejection.
        sequence: The certificate's own, `[n]`, or None.
        optimal: Whether the value is proven to be the least.
        reason: Why the certificate was rejected, or None.
        nodes: How many partial sequences the verifier expanded. It is None after a rejection.
        seconds: How long that took.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> _ = fsjax.solve(instance, certificate="proof.cert")
        >>> print(fsjax.verify(instance, "proof.cert"))
        verified: the least makespan is 27
    """

    verified: bool
    objective: str
    lower_bound: Number | None
    value: Number | None
    sequence: list[int] | None
    optimal: bool
    reason: str | None
    nodes: int | None
    seconds: float

    def __bool__(self) -> bool:
        return self.verified

    def __str__(self) -> str:
        if not self.verified:
            return f"rejected: {self.reason}"
        if self.optimal:
            return f"verified: the least {self.objective} is {self.value}"
        known = f"verified: no sequence has a {self.objective} below {self.lower_bound}"
        return known if self.value is None else f"{known}, and one has {self.value}"

    def to_dict(self) -> dict[str, Any]:
        """Describe the outcome as `fsjax verify --json` prints it.

        Returns:
            The attributes, by name.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> _ = fsjax.solve(instance, certificate="proof.cert")
            >>> fsjax.verify(instance, "proof.cert").to_dict()["lower_bound"]
            27
        """
        return asdict(self)


def verifiable(instance: Instance) -> dict[str, Any]:
    """The instance as the verifier reads it. One that it cannot read is refused by the name of its feature."""
    model_of(instance).check_line("a certificate")
    data = instance.to_dict()
    if names := [feature.value for key, feature in _NAMES_OF_KEYS.items() if key in data]:
        raise Unsupported(f"a certificate does not support {' and '.join(names)}")
    return data


def verify(
    instance: Instance, certificate: str | os.PathLike[str], *, callback: Callable[[int, int], object] | None = None
) -> Verification:
    """Check a certificate from `solve`, by a search that shares no code with the solver.

    Args:
        instance: the shop that the certificate is about.
        certificate: its file.
        callback: gets the depth of the search and the number of nodes so far, every second or so.

    Returns:
        What is now known. A false claim, a flaw in its proof and a certificate of another instance are rejections,
        and no errors.

    Raises:
        ValueError: if the file is damaged, too large or of an unknown format, or if certificates do not support a
            feature of the instance.
        OSError: if the file cannot be read.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> _ = fsjax.solve(instance, certificate="proof.cert")
        >>> known = fsjax.verify(instance, "proof.cert")
        >>> known.verified, known.lower_bound, known.value
        (True, 27, 27)
    """
    return Verification(**verifier.verify(verifiable(instance), certificate, callback or (lambda depth, nodes: None)))

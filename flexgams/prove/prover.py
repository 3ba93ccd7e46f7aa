"""What the index asks of a way to prove one part. Points are rows over the part's parameters."""

from typing import Protocol

from flexgams.core.arrays import Floats
from flexgams.core.clock import Deadline


class BoxProof(Protocol):
    """The proof of one box, in progress. It can be run again with a later deadline.

    It ends `proven`, with points that fail as its `counterexample`, or with an `obstacle`: a
    sentence on why more time would not help.
    """

    @property
    def proven(self) -> bool: ...

    @property
    def counterexample(self) -> Floats | None: ...

    @property
    def obstacle(self) -> str | None: ...

    def run(self, deadline: Deadline) -> None:
        """Work until the proof ends or the deadline passes."""


class PartProver(Protocol):
    """`delta` is the scale of the box, as a multiple of the deviations."""

    stride: float
    """The factor by which searches should go outwards, if they are slow where most points fail."""

    def worst(self, delta: float, deadline: Deadline, leads: Floats | None = None) -> Floats:
        """A few bad points, at least one, from `leads` if any are known. It proves nothing."""

    def proof(self, delta: float) -> BoxProof: ...

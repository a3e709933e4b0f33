"""Whoever wants to know which object took which detection, which the filter itself forgets."""

from typing import Protocol

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.fused.contracts import Candidates, Reading
from ntype_phd_ros.core.fused.objects import Objects


class Onlooker(Protocol):
    """Is told of each batch in this order, and changes nothing but the newborns' `serials`."""

    def read(self, batch: Batch, reading: Reading) -> None: ...

    def paired(self, objects: Objects, candidates: Candidates, pairs: Ints) -> None:
        """These pairs belong together, and are about to correct the objects."""

    def born(self, newborns: Objects, rows: Ints, columns: Ints) -> None:
        """The detections `columns` have started the newborns `rows`."""

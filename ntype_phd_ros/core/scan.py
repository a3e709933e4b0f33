"""What one detector reports at one instant."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError

# Far beyond any map frame, and near enough that float64 still resolves a micrometre.
MAX_COORDINATE = 1e9

# The shape of one row of each column.
COLUMNS = {
    "positions": (3,),
    "sizes": (3,),
    "yaws": (),
    "scores": (),
    "covariances": (2, 2),
    "velocities": (2,),
}
# A carried column: the heading along which a box's length lies, where it has no heading of its own.
SENSOR_AXIS = "sensor axis"


class Scan:
    """The detections of one detector at one instant, in the tracking frame.

    An empty scan says "I looked and saw nothing". Everything but x and y is optional, and NaN
    marks a single unknown value.

    Attributes:
        detector: a name from the config's `detectors`.
        positions: [n, 3] box centres. [n, 2] may be given.
        sizes: [n, 3] length, width and height, or None.
        yaws: [n] headings in radians, or None.
        scores: [n] on the detector's own scale, or None.
        covariances: [n, 2, 2] of x and y, or None. Read where `use_covariance` is set.
        velocities: [n, 2] over the ground, or None. A row is known whole or not at all. Only the
            fused filter reads them.
        sensor_pose: the sensor's x, y and yaw, for the field of view and range, or None.
        camera: for a detector with a `camera_info`, whose `positions` and `sizes` are in pixels.
    """

    __slots__ = ("_carried", "camera", "detector", "sensor_pose", *COLUMNS)

    def __init__(
        self,
        detector: str,
        positions: ArrayLike = (),
        *,
        sizes: ArrayLike | None = None,
        yaws: ArrayLike | None = None,
        scores: ArrayLike | None = None,
        covariances: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        sensor_pose: ArrayLike | None = None,
        camera: Camera | None = None,
    ) -> None:
        self.detector, self.camera = detector, camera
        # Columns of the pipeline's own, such as each row's place in its message, or an outline.
        self._carried: dict[str, NDArray[Any]] = {}
        self.positions = self._positions(positions)
        count = len(self.positions)
        self.sizes = self._optional("sizes", sizes, (count, 3))
        self.yaws = self._optional("yaws", yaws, (count,))
        self.scores = self._optional("scores", scores, (count,))
        self.covariances = self._optional("covariances", covariances, (count, 2, 2))
        self.velocities = self._optional("velocities", velocities, (count, 2))
        self.sensor_pose = self._optional("sensor_pose", sensor_pose, (3,))
        if self.sizes is not None:
            self.sizes[self.sizes <= 0] = np.nan
        if self.covariances is not None:
            self.covariances[~_positive_definite(self.covariances)] = np.nan
        if self.velocities is not None:
            self.velocities[np.isnan(self.velocities).any(axis=1)] = np.nan
        if self.sensor_pose is not None and np.isnan(self.sensor_pose).any():
            self.sensor_pose = None

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Scan of {self.detector!r} with {len(self)} detections>"

    def _select(self, rows: Mask | Ints) -> Scan:
        chosen = Scan.__new__(Scan)
        chosen.detector, chosen.sensor_pose = self.detector, self.sensor_pose
        chosen.camera = self.camera
        chosen._carried = {name: column[rows] for name, column in self._carried.items()}
        for name in COLUMNS:
            values = getattr(self, name)
            setattr(chosen, name, None if values is None else values[rows])
        return chosen

    def _numbers(self, name: str, values: ArrayLike) -> Floats:
        try:
            return np.array(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"scan of {self.detector!r}: {name} must be numbers: {error}"
            ) from None

    def _positions(self, values: ArrayLike) -> Floats:
        given = self._numbers("positions", values)
        if given.size == 0:
            return np.empty((0, 3))
        if given.ndim != 2 or given.shape[1] not in (2, 3):
            raise InputError(
                f"scan of {self.detector!r}: positions has shape {given.shape}, "
                "but must be (n, 2) or (n, 3)"
            )
        usable = np.abs(given) <= MAX_COORDINATE
        if not usable[:, :2].all():
            row = int(np.argmin(usable[:, :2].all(axis=1)))
            raise InputError(
                f"scan of {self.detector!r}: positions[{row}] is {given[row].tolist()}, "
                f"but x and y must be within {MAX_COORDINATE:g} of the origin"
            )
        positions = np.full((len(given), 3), np.nan)
        np.copyto(positions[:, : given.shape[1]], given, where=usable)
        return positions

    def _optional(
        self, name: str, values: ArrayLike | None, shape: tuple[int, ...]
    ) -> Floats | None:
        if values is None:
            return None
        given = self._numbers(name, values)
        if given.size == 0 and shape[0] == 0:
            return np.empty(shape)
        if given.shape != shape:
            raise InputError(
                f"scan of {self.detector!r}: {name} has shape {given.shape}, but must be {shape}"
            )
        given[np.abs(given) > MAX_COORDINATE] = np.nan
        return given


def _positive_definite(matrices: Floats) -> Mask:
    xx, xy, yx, yy = matrices.reshape(-1, 4).T
    symmetric = np.abs(xy - yx) <= 1e-6 * (np.abs(xx) + np.abs(yy))
    # The margin refuses matrices that are positive only by rounding.
    return symmetric & (xx > 1e-12) & (yy > 1e-12) & (xy * yx < (1 - 1e-9) * xx * yy)

"""What a config or another file tells a reader, where its own file leaves that open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ntype_phd_ros.core.settings import Settings


@dataclass(frozen=True)
class Expected:
    names: Sequence[str] = ()  # of detectors or types
    in_image: bool | None = None  # a KITTI row has both an image box and a 3D one
    rate: float | None = None  # turns frames into times
    classes: Sequence[str] = ()  # that the detectors take

    @property
    def words(self) -> list[str]:
        return [*self.names, *self.classes]

    @classmethod
    def detections_of(cls, settings: Settings) -> Expected:
        classes = [name for own in settings.detector.values() for name in own.classes]
        return cls(settings.detectors, settings.in_pixels, settings.rate, classes)

    @classmethod
    def truth_of(cls, settings: Settings) -> Expected:
        return cls(settings.types, settings.in_pixels, settings.rate)


NOTHING = Expected()

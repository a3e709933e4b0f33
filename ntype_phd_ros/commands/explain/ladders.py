"""The changes of the config that are worth trying for each kind of fault, likeliest first."""

from collections.abc import Iterator
from math import isnan

from ntype_phd_ros.commands.explain import words
from ntype_phd_ros.commands.explain.trials import Change, Ladder, memory
from ntype_phd_ros.core.settings import Settings

_LOG_ODDS = (1.0, 2.0, 4.0, 8.0)


def scaled(key: str, value: float, *factors: float) -> Ladder:
    return [{key: float(f"{value * factor:.2g}")} for factor in factors if value]


def added(key: str, value: float, least: float = 0.0) -> Ladder:
    """For an offset in log-odds."""
    return [{key: round(value + least + more, 1)} for more in _LOG_ODDS]


def beside(change: Change, ladders: Iterator[Ladder]) -> Iterator[Ladder]:
    return ([{**rung, **change} for rung in ladder] for ladder in ladders)


class Ladders:
    """For an object of one type that one detector reports."""

    def __init__(self, settings: Settings, detector: str, kind: str) -> None:
        self._settings, self._name, self._kind = settings, detector, kind
        self._detector, self._type = settings.detector[detector], settings.type[kind]
        self._is_fused = settings.filter == "fused"

    def to_follow_from_birth(self) -> Iterator[Ladder]:
        """Each detection starts an object of its own, as none is near enough to the last."""
        yield self._of_type(
            "box_speed" if self._settings.in_image else "birth_velocity_std", 2, 4, 10
        )
        yield self._noise(2, 4)

    def to_believe(self, score: float) -> Iterator[Ladder]:
        """Its detections are too easily taken for clutter."""
        midpoint = self._detector.score_midpoint[self._kind]
        if self._is_fused and self._detector.score_slope[self._kind] and not isnan(score):
            if score < midpoint:
                key = f"detector.{self._name}.score_midpoint.{self._kind}"
                yield [{key: words.below(score - n * (midpoint - score))} for n in (0, 0.5, 2)]
            yield added(f"type.{self._kind}.existence_offset", self._type.existence_offset)
        is_box = self._settings.in_image or bool(self._detector.camera)
        yield self._of_detector("box_" * is_box + "clutter_density", 0.1, 0.01, 1e-4)
        yield self._of_type(self.birth_key(), 10, 100, 1e4)

    def birth_key(self) -> str:
        if self._settings.in_image:
            return "box_birth_density"
        return "birth_density" if self._is_fused and self._type.birth_density else "birth_weight"

    def to_coast(self, change: Change) -> Iterator[Ladder]:
        """`change` lifts the bars to publishing it. Or else its misses must count for less."""
        yield [change] if change else []
        rest = {key: value for key, value in change.items() if "threshold" not in key}
        yield from beside(rest, self._to_outlast_misses())

    def _to_outlast_misses(self) -> Iterator[Ladder]:
        yield self._of_detector("detection_probability", 0.7, 0.3)
        yield [{f"type.{self._kind}.survival": 0.999}]

    def to_publish_blindly(self) -> Iterator[Ladder]:
        """For the PHD filters, whose records do not say why something is not published."""
        if self._settings.confirmation_time:
            yield [{"confirmation_time": 0.0}]
        yield scaled("extraction_threshold", self._settings.extraction_threshold, 0.5, 0.1, 0.01)

    def to_bridge(self, gap: float) -> Iterator[Ladder]:
        """An object was lost, and found again as a new one `gap` seconds later."""
        key = "forget_time" if self._is_fused else "coast_time"
        is_forgotten = gap > (
            memory(self._settings) if self._is_fused else self._settings.coast_time
        )
        longer = {key: words.above(1.1 * gap)} if is_forgotten else {}
        if longer:
            yield [longer]
        yield from beside(longer, self._to_reach_further())
        yield from beside(longer, self._to_outlast_misses())
        if self._is_fused:
            rate = max(2 * self._settings.occlusion_rate, 0.5)
            yield [{**longer, "occlusion_rate": rate, "occlusion_time": words.above(2 * gap)}]
        else:
            yield [{"filter": "fused"}]

    def to_join(self, distance: float, other: str, other_kind: str) -> Iterator[Ladder]:
        """The detector `other` feeds a second object, which is `distance` away."""
        if self._settings.detector[other].type != self._detector.type:
            key = f"detector.{self._name}.detection_probability.{other_kind}"
            yield [{key: chance} for chance in (0.1, 0.3, 0.8)]
        if self._is_fused and not self._settings.in_pixels:
            if other != self._name:
                key = f"detector.{self._name}.lasting_error"
                yield [{key: words.above(share * distance)} for share in (0.5, 1.0)]
            key, least = f"detector.{self._name}.extent", max(distance, self._detector.extent)
            yield [{key: words.above(share * least)} for share in (1.0, 1.5, 2.5)]
        yield from self._to_reach_further()
        if not self._is_fused:
            yield [{"filter": "fused"}]

    def to_part(self, distance: float) -> Iterator[Ladder]:
        """Its detection went to an object that took another one, `distance` away."""
        if self._detector.type != self._kind:
            yield [{f"detector.{self._name}.detection_probability.{self._kind}": 0.0}]
        if self._is_fused and not self._settings.in_pixels:
            yield [{f"detector.{self._name}.extent": words.below(distance / 2)}]
        yield self._noise(0.5, 0.2)

    def to_become(self, kind: str, log_odds: float) -> Iterator[Ladder]:
        """It is less likely to be a `kind` by these `log_odds`."""
        if self._detector.type != kind:
            key, now = f"detector.{self._name}.detection_probability.{kind}", self._chance(kind)
            yield [{key: chance} for chance in (0.1, 0.3, 0.6, 0.9) if chance > now]
        if self._is_fused:
            own = self._settings.type[kind]
            likelier = added(f"type.{kind}.type_offset", own.type_offset, log_odds)
            yield likelier
            # As that type, its scores may no longer speak for it.
            for more in added(f"type.{kind}.existence_offset", own.existence_offset)[2:]:
                yield from beside(more, iter([likelier]))

    def _to_reach_further(self) -> Iterator[Ladder]:
        yield self._of_type(
            "box_acceleration" if self._settings.in_image else "process_noise", 2, 4, 10
        )
        yield from self.to_follow_from_birth()

    def _chance(self, kind: str) -> float:
        return self._detector.detection_probability[kind]

    def _noise(self, *factors: float) -> Ladder:
        key = "box_noise" if self._settings.in_image else "measurement_noise"
        return self._of_detector("size_noise" if self._detector.camera else key, *factors)

    def _of_type(self, field: str, *factors: float) -> Ladder:
        return scaled(f"type.{self._kind}.{field}", getattr(self._type, field), *factors)

    def _of_detector(self, field: str, *factors: float) -> Ladder:
        key, value = f"detector.{self._name}.{field}", getattr(self._detector, field)
        if not isinstance(value, float):
            key, value = f"{key}.{self._kind}", value[self._kind]
        return scaled(key, value, *factors)

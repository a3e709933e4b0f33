"""Parameters that only `filter: phd` and `filter: independent` read."""

from dataclasses import dataclass

from ntype_phd_ros.core.settings.parameter import parameter


@dataclass(frozen=True)
class PhdSettings:
    prune_threshold: float = parameter(
        1e-5, "PHD filters: lighter components are dropped.", low=1e-12, high=0.5
    )
    merge_threshold: float = parameter(
        4.0,
        "PHD filters: components within this squared Mahalanobis distance are merged.",
        low=0.0,
        high=1000.0,
    )
    label_gate: float = parameter(
        16.0,
        "PHD filters: an estimate may take a label within this squared Mahalanobis distance of "
        "the label's predicted position.",
        low=0.01,
        high=1e6,
    )

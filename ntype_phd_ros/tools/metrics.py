"""Score tracks against the truth: HOTA, OSPA, GOSPA, cardinality, CLEAR MOT and IDF1."""

from ntype_phd_ros.scoring import Comparison, compare

__all__ = ["Comparison", "compare"]

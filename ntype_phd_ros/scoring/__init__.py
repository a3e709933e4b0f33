"""Score tracks against the truth: HOTA, OSPA, GOSPA, cardinality, CLEAR MOT and IDF1.

`compare` and `Comparison` are public as `ntype_phd_ros.tools.metrics`.
"""

from ntype_phd_ros.scoring.comparison import Comparison, compare

__all__ = ["Comparison", "compare"]

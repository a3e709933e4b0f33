"""Score tracks against the truth: OSPA, GOSPA, cardinality, CLEAR MOT and IDF1.

`compare`, and the `Comparison` that it returns, are public. The modules behind them are not.
"""

from ntype_phd_ros.tools.metrics.comparison import Comparison, compare

__all__ = ["Comparison", "compare"]

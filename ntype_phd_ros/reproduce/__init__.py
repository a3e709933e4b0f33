"""The paper's Monte Carlo experiment, its table and its figures.

Every filter gets the same detections. Intervals are by Student's t. Filters and confusion levels
share each seed's trajectories, so differences between rows are more certain than the intervals
suggest. `fused` is told that a quarter of the pairs of a target and another type's detector are
confused, but not which.

In the authors' data, the scored truth lags the detections by one frame for the targets that are
there from the start. The published measure so includes a second of travel, and is about twice the
position error.
"""

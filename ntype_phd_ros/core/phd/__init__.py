"""The N-type GM-PHD filter of Baisa and Wallace, and the labels on its estimates.

p[d, t] is the probability that detector d reports type t. For type i, with its own detector d:

1. Predict at constant velocity, and multiply the weights by survival^dt.
2. Put a component of weight `birth_weight` on each detection, at rest.
3. Update. Each component leaves a missed copy of weight (1 - p[d, i]) w, and for each detection z
   a Kalman-updated copy of weight

       p[d, i] w q(z) / (clutter_density[d] + confusion(z) + sum over type i of p[d, i] w q(z))

       confusion(z) = sum over the other types j and their components of p[d, j] w q(z)
       q(z)         = N(z; H m, H P H' + R)

All mixtures here are the predicted ones, births included, so the order of types cannot matter. 4.
Prune, merge greedily from the heaviest, and keep the heaviest `max_components`. 5. Extract an
estimate for each component above `extraction_threshold`, and label it.

The paper writes p in both index orders. We follow its experiment: detector, then type. Its
Algorithm 1 overwrites the terms of the normaliser while summing them, and we follow its equations.

The paper has one detector for each type, all reporting together. Here a type whose detector has no
scan is neither missed nor merged, but still counts as confusion. Several detectors of one type take
turns in order of name. A type with no detector joins a family (see `model.py`), and one that no
detector can see is never reported. Labels bridge misses, and never feed back into the mixtures. A
detector that fires on one object far more often than p says still raises a second track.

The tests hold the filter to a plain transcription of the paper's algorithms, within 1e-9. It is
approximate only in a flood: past about 500,000 candidate pairs (`core/pairs.py`), 100,000 updated
components (`update.py`), or 512 labels that compete for the same estimates (`core/assignment.py`).
"""

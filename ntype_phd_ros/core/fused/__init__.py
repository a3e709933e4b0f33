"""The fused filter: one belief for each object, of its existence, its type and its state.

It is global nearest neighbour association (GNN) with integrated probabilistic data association's
existence probability (IPDA: Mušicki, Evans and Stanković, 1994). Sensors update the beliefs one
after another. Equations 1 and 5 to 8 are those methods' own, with a type and a hidden state added.
Equations 2 to 4 are ours. The filter knows no geometry: `contracts.py` says what it asks of a space
and of a sensor.

Object i exists with the probability r. If so, it is of type t with the probability w[t], and hidden
from all detectors with the probability h, which follows a two-state Markov chain. Objects not yet
detected have the uniform density b[t], raised by `startup_births` at the start.

Prediction, with f = exp(-dt / evidence_time). Old evidence fades, so a wrong type can recover:

    (1)  r <- r * sum of w[t] survival[t]^dt      w[t] <- w[t]^f / sum(w^f)      counts <- f counts

Each object learns how often detector d reports it, as the mean of a Beta posterior. p0 is the
configured probability at its range, and s is `own_rate_trials` or `confused_rate_trials`:

    (2)  p[i, d, t] = view[i, d] (s p0[d, t] + hits[i, d]) / (s + chances[i, d])

The score of detection j is likelier from type t than from clutter by the ratio L. With clutter of
density k, the odds that it is the first detection of a new object are e:

    (3)  log L[j, t] = score_slope (score - score_midpoint - midpoint_per_range range_offset)
    (4)  e[j, t] = b[t] p0[d, t] L / k * product over the sensor's other scans of (1 - p0)

With the likelihood q of j for object i, and a[j] = 1 + sum of e[j, t] for "clutter or new":

    (5)  g[i, j, t] = L q / (k a[j])
    (6)  odds[i, j] = r (1 - h) sum of w p g / (1 - r (1 - h) sum of w p)

A pair is allowed if "i made j" outweighs the two other stories that leave an object there:

    (7)  r (1 - h) sum of w p g > r - r (1 - h) sum of w p + (1 - r) (1 - 1 / a)

The assignment with the largest product of 1 + odds is taken, with at most one detection of each
scan for each object. Then, with g = 0 in the scans that missed it:

    (8)  W[t] = r (1 - h) w[t] * product over scans of (1 - p + p g) + r h w[t]
         r <- sum(W) / (sum(W) + 1 - r)      w[t] <- W[t] / sum(W)

A detection that nothing took starts an object with the odds e. An object is dropped when r falls
well below a newborn's, or after `forget_time` unseen. `core/output` decides what is published.
Where one sensor has several viewpoints, `joint.py` weighs their scans together.
"""

"""The fused filter: existence, type, association, births and what to publish.

It knows no geometry. `contracts.py` says what it asks of a space and of a sensor model.

One step is: predict; gate, weigh, associate and correct; give birth; prune; publish.

Object i has a presence r, the probability that something is there, a probability w[t] for each
type, and a probability h that it is hidden, which follows a two-state Markov chain. Objects not yet
detected are a uniform density b[t], raised by `startup_births` in the first scans.

Prediction, with f = exp(-dt / evidence_time). Old evidence fades, so a wrong type can recover:

    r <- r * sum of w[t] * survival[t]^dt      w[t] <- w[t]^f / sum(w^f)      counts <- f * counts

Each object learns how often detector d reports it, as the mean of a Beta posterior. p0 is the
configured probability, and s is `own_rate_trials` or `confused_rate_trials`. With `confused_share`
below 1, p is also multiplied by the probability that this object is one that gets confused.

    p[i, d, t] = view[i, d] * (s * p0[d, t] + hits[i, d]) / (s + chances[i, d])

Association takes all scans of one instant and one sensor model together. That model gives the view,
the density q of detection j if it came from object i, and the density k of clutter:

    log L[j, t] = score_slope * (score - score_midpoint
                                 - midpoint_per_range * (range - typical_range))
    e[j, t]     = b[t] * p0[d, t] * L / k * product over other scans of (1 - p0)   a first sight
    a[j]        = 1 + sum over t of e[j, t]                                        that, or clutter
    W[i, t]     = r * (1 - h) * w[t] * product over scans of (1 - p)               missed by all
    g[i, j, t]  = p / (1 - p) * q * L / (k * a[j])                                 hit against miss
    odds[i, j]  = sum over t of W * g / (sum over t of W + r * h + 1 - r)

Among the types, L counts only to the power `score_weight`. A pair is allowed if the hit outweighs
the miss and the newborn that would take the detection. The assignment with the largest product of 1
+ odds is taken, with at most one detection from each scan for each object. The update is then

    W[i, t] <- W[i, t] * product over its detections of (1 + g[i, j, t]) + r * h * w[t]
    r <- sum(W) / (sum(W) + 1 - r)      w[t] <- W[t] / sum(W)

A detection that nothing took starts an object with the odds e[j, t], and those of different
detectors in one place start a single one. An object is dropped when its presence falls well below a
newborn's, or after `forget_time` unseen. `existence.py` turns r and w into what is published.
"""

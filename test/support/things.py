"""Objects with true paths, the rows that a detector gives of them, and whether tracks follow them.

"Followed" is one id of its own, in nine scans of ten.
"""

import numpy as np

from support.sketches import CAR, only, seen


class Thing:
    """An object's true path, as complex positions and heights."""

    def __init__(self, times, positions, z=0.0, name="car", **box):
        self.times, self.name, self.box = times, name, box
        self.positions, self.z = (np.broadcast_to(a, len(times)) for a in (positions, z))

    def rows(self, random, noise=0.08, usual=CAR, kept=None, z_noise=None):
        count = len(self.times)
        x, y = (
            part + noise * random.normal(size=count)
            for part in (self.positions.real, self.positions.imag)
        )
        z = self.z + (noise if z_noise is None else z_noise) * random.normal(size=count)
        rows = seen(self.name, self.times, {**usual, "score": 0.8}, x=x, y=y, z=z, **self.box)
        kept = random.random(count) < 0.96 if kept is None else kept
        return [row for row, is_kept in zip(rows, kept, strict=True) if is_kept]

    def track_of(self, tracks, within, within_z=None, share=0.9):
        """Return the rows of the one track that follows it."""
        steps = np.abs(tracks["time"][:, None] - self.times).argmin(axis=1)
        is_near = np.abs(tracks["x"] + 1j * tracks["y"] - self.positions[steps]) < within
        is_near &= np.abs(tracks["z"] - self.z[steps]) < (within_z or within)
        own = only(tracks, is_near & (np.abs(tracks["time"] - self.times[steps]) < 1e-4))
        own = only(own, own["id"] == np.bincount(own["id"]).argmax())
        assert len(own["id"]) >= share * len(self.times)
        return own


def assert_followed(things, tracks, within, **more):
    ids = {thing.track_of(tracks, within, **more)["id"][0] for thing in things}
    assert len(ids) == len(things) == len(set(tracks["id"]))

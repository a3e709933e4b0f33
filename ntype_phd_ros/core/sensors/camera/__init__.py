"""A camera for objects on the ground. Start at `sensor`, or with no lidar at `alone`.

Each object's 3D box is projected, and cut by the image's edge. A detection's four edges then
correct it, but for those that are cut. A box counts for the type by its own row of the confusion
table, yet corrects no object of another type: a `person` on a cyclist is the rider alone. A miss
outside the image does not count.

Boxes in the raw image use `k` and `d` of the `CameraInfo`, under plumb_bob, rational_polynomial or
equidistant. Rectified ones use `p`. An object with a corner less than 0.3 m ahead is out of view,
and a roll of the mounting is not found.
"""

"""Cameras with no other sensor: their boxes start objects on the ground, and place them.

rig            the sensor, which is all cameras together. Start here.
wedges         the likelihood of a box, given a body's place and size
locating       from an object's boxes to a measurement
seeds          where the object of a new box may be, and which other boxes show it
sight          which objects each camera can see
lasting_error  each camera's own errors and noise, learned as it runs
"""

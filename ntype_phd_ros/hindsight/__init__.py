"""Tracks that use later scans too. In the order in which a detection travels:

witness, onlookers, sightings   the filter runs as ever, and what it did is kept on `disk`
review, windows                 two passes over that, each a window at a time:
  pieces, joining, verdicts       which sightings are one object, and whether it is real
  paths, ground, image            its smooth path, by `dynamics` and the `smoother`
playback, run                   the result, in the place of the online tracks
"""

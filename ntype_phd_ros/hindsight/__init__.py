"""Tracks that use later scans too. In the order in which a detection travels:

moments, observations             The filter runs as ever, and its records are kept on `disk`.
review, windows                   Two passes over that, each a window at a time.
  linker: beginnings, pieces,     Which observations are of one object, and what speaks for it.
          joining, verdicts
  finisher: paths, ground, image  The real objects' paths, by `dynamics` and the `smoother`.
playback, run                     The result, in the place of the online tracks.
"""

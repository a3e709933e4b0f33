"""A run as a Rerun recording. Its entities are:

world/ or image/    tracks, ellipses, trails, and by detector: detections, links, dropped, coverage
world/vehicle       each sensor's pose
cameras/NAME        a camera's images, with the detections of its own detectors
events, counts      when tracks began and ended, the warnings, and the number of tracks
"""

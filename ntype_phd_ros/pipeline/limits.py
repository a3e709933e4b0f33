"""The bounds that keep the pipeline's memory and delay finite, whatever it is sent."""

MAX_DETECTIONS = 50_000  # in one message
MAX_QUEUED_MESSAGES = 10_000
MAX_QUEUED_DETECTIONS = 500_000
MAX_DOUBTED_MESSAGES = 1_000  # held while their stamps are in doubt
MAX_FRAMES = 1_000  # that are the child of a transform
MAX_TRANSFORMS = 200_000  # buffered, in all
MAX_FRAME_NAME_LENGTH = 256
MAX_CLASS_IDS = 1_000  # remembered, and named in warnings, for each topic

TRANSFORM_HISTORY = 10.0  # seconds, as in tf2
MAX_TRANSFORM_SPAN = 60.0  # seconds: interpolated over, or kept for scans that lag behind
MAX_SILENT_SCANS = 600  # empty scans that stand for one silence

# Seconds of wall time, which only a live pipeline reads.
WORK_SLICE = 0.05  # of steps in one call, so that the caller gets to read and publish
LEAST_WORK_SLICE = 0.003  # the same, when a tick is due
MAX_BACKLOG = 0.5  # of work that may be owed before the oldest scans are dropped
WARNING_INTERVAL = 10.0

"""CSV files of detections, poses, truth and tracks. `read` and `write` are the way in."""

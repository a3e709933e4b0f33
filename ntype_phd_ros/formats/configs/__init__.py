"""ROS parameter files, and cameras' calibration files."""

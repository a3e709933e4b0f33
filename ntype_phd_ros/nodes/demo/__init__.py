"""The demo, and the private ROS graph that it and the live tests run their nodes in."""

"""From messages to filter steps: input checks, transforms and ordering. No ROS import."""

"""ROS messages as raw CDR bytes, read and written without ROS.

rclpy builds a Python object for every nested field, which costs more than a filter step.
"""

"""What is read and written: parameter files, CSV, bags and ROS messages."""

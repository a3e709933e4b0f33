"""ROS 1 and ROS 2 bags, without ROS.

`rosbags` writes them and reads their message definitions. The containers are walked here, because
its readers refuse a file that was cut off, and hold an index entry for every ROS 1 message.
"""

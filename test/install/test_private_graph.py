import os
import signal
import sys
from pathlib import Path

import pytest

from ntype_phd_ros.nodes.demo import loopback

TALKER = """
import rclpy, std_msgs.msg
rclpy.init()
node = rclpy.create_node("talker")
publisher = node.create_publisher(std_msgs.msg.String, "chatter", 10)
node.create_timer(0.05, lambda: publisher.publish(std_msgs.msg.String(data="hello")))
rclpy.spin(node)
"""


def udp_addresses(pid):
    """The local addresses of a process's UDP sockets, as the kernel prints them."""
    held = {os.readlink(link) for link in Path(f"/proc/{pid}/fd").iterdir()}
    tables = Path(f"/proc/{pid}/net").glob("udp*")
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return {row[1].split(":")[0] for row in rows if f"socket:[{row[9]}]" in held}


def test_a_child_is_heard_and_binds_only_loopback(ros):
    from std_msgs.msg import String

    heard = ros.record(String, "chatter")
    talker = ros.run("talker", [sys.executable, "-c", TALKER])
    assert ros.wait_for(lambda: heard, "the talker")[0].data == "hello"
    assert udp_addresses(talker.pid) == {"0100007F"}
    assert talker.stop(signal.SIGKILL) == -signal.SIGKILL


def test_a_failed_child_ends_the_wait_with_its_words(ros):
    ros.run("broken", [sys.executable, "-c", "raise SystemExit('no such sensor')"])
    with pytest.raises(RuntimeError, match=r"(?s)broken ended with status 1.*no such sensor"):
        ros.wait_for(lambda: False, "nothing")


def test_domains_differ_and_the_users_settings_come_back(monkeypatch):
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1:11811")
    before = dict(os.environ)
    with loopback.private_loopback() as outer, loopback.private_loopback() as inner:
        assert len({outer, inner, int(before["ROS_DOMAIN_ID"])}) == 3
        assert os.environ["ROS_DOMAIN_ID"] == str(inner)
        assert "ROS_DISCOVERY_SERVER" not in os.environ
    assert dict(os.environ) == before


def test_a_missing_profile_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(loopback, "PROFILE", tmp_path / "gone.xml")
    with pytest.raises(FileNotFoundError, match=r"gone\.xml"), loopback.private_loopback():
        pass

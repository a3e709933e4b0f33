"""Hosts as nameless network namespaces, which vanish with the processes that live in them."""

import os
import socket
import subprocess
import sys
from shutil import which

LIFETIME = 180  # seconds, after which all ends whatever happens
MARK = "--in-own-namespace"
# Reserved for documentation, and no namespace here has a route to anywhere else.
SUBNET = "192.0.2"
TRACKER_HOST = f"{SUBNET}.1"

# UDP only, since shared memory would go round the network, and no multicast.
PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors><transport_descriptor>
    <transport_id>udp</transport_id><type>UDPv4</type>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="hosts" is_default_profile="true"><rtps>
    <userTransports><transport_id>udp</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin>
      <metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
      <initialPeersList>
        <locator><udpv4><address>{peer}</address></udpv4></locator>
      </initialPeersList>
    </builtin>
  </rtps></participant>
</profiles>
"""
# Ahead of reassembly, so that each IP fragment runs its own risk, as on a real link.
RULES = """flush ruleset
table ip faults {{
  chain losses {{
    type filter hook prerouting priority -450;
    iifname != "lo" numgen random mod 100 <= {last} drop
  }}
}}
"""


def enter_own_namespace(module):
    """Run `module` again in a new, empty network namespace, unless this is that run."""
    if MARK in sys.argv and [name for _, name in socket.if_nameindex() if name != "lo"] == []:
        return
    if MARK in sys.argv:
        sys.exit("the new network namespace is not empty")
    if missing := [tool for tool in ("unshare", "nsenter", "ip", "nft") if not which(tool)]:
        sys.exit(f"{', '.join(missing)} not found: apt-get install util-linux iproute2 nftables")
    as_root = ["--map-root-user"] if os.geteuid() else []
    command = ["unshare", "--net", *as_root, "timeout", "--signal=INT", str(LIFETIME)]
    os.execvp("unshare", [*command, sys.executable, "-m", module, MARK])


class Network:
    """This process's namespace is the tracker's host. A bridge in it joins the others."""

    def __init__(self, graph):
        self._graph = graph
        self._hosts = [[]]  # the prefix that runs a command on each

    @staticmethod
    def bring_up():
        _ip([], "link set lo up", "link add switch type bridge", "link set switch up")
        _ip([], f"address add {TRACKER_HOST}/24 dev switch")

    def add_host(self):
        """Return the prefix that runs a command on a new host."""
        holder = self._graph.run("host", ["unshare", "--net", "sleep", str(LIFETIME)])
        own = os.readlink("/proc/self/ns/net")
        self._graph.wait_for(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != own, "a host")
        host, number = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"], len(self._hosts) + 1
        _ip([], f"link add port{number} type veth peer name cable netns {holder.pid}")
        _ip([], f"link set port{number} master switch up")
        _ip(host, "link set lo up", f"address add {SUBNET}.{number}/24 dev cable")
        _ip(host, "link set cable up")
        self._hosts.append(host)
        return host

    def lose(self, percent):
        """Drop that share of the packets, in both directions."""
        rules = RULES.format(last=percent - 1) if percent else "flush ruleset"
        for host in self._hosts:
            subprocess.run([*host, "nft", "-f", "-"], input=rules, text=True, check=True)


def _ip(host, *commands):
    for command in commands:
        subprocess.run([*host, "ip", *command.split()], check=True)

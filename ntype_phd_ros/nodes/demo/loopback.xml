<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile that sends to and listens on 127.0.0.1 alone. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback_udp</transport_id>
      <type>UDPv4</type>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
      <!-- Without multicast, this is how many participants can find each other. -->
      <maxInitialPeersRange>16</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="loopback" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>loopback_udp</transport_id>
      </userTransports>
      <builtin>
        <!-- Nodes often find each other only at the next announcement, by default 3 s away. -->
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>250000000</nanosec></leaseAnnouncement>
        </discovery_config>
        <!-- Naming a unicast locator turns the default multicast one off. -->
        <metatrafficUnicastLocatorList>
          <locator>
            <udpv4><address>127.0.0.1</address></udpv4>
          </locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator>
            <udpv4><address>127.0.0.1</address></udpv4>
          </locator>
        </initialPeersList>
      </builtin>
    </rtps>
  </participant>
  <!-- A server holds its answer until it has matched the client. The default wait is 0.1 s.
       The price: if a client leaves just after asking, the server can stand still for all of it. -->
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time><sec>20</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>

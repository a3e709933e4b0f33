"""The topics, services and parameters of running nodes, as facts like those of `surface`."""

import re

from rcl_interfaces.srv import DescribeParameters, ListParameters

from support.surface import V1

# By namespace: the executable, its config, and parameters on top of that.
NODES = {
    "lidar": ("tracker_node", V1 / "config/kitti.yaml", {"publish_objects": True}),
    "camera": ("tracker_node", V1 / "config/camera.yaml", {"use_sim_time": True}),
    "simulator": ("simulator_node", None, {"trackers": 9}),
    "replay": ("replay_node", None, {"bag": str(V1 / "street/detections.mcap"), "rate": 0.001}),
}


def start_nodes(graph):
    for space, (executable, config, parameters) in NODES.items():
        # Each has a clock of its own, so that no node follows another's.
        remaps = [f"__ns:=/{space}", f"/clock:=/{space}/clock"]
        graph.start(
            executable, parameters, config=config, ros_args=[w for r in remaps for w in ("-r", r)]
        )


def endpoints(graph):
    """The topics and services of the nodes that have been discovered so far."""
    facts, node = set(), graph.node
    for topic, _ in node.get_topic_names_and_types():
        for verb, find in (
            ("publishes", node.get_publishers_info_by_topic),
            ("reads", node.get_subscriptions_info_by_topic),
        ):
            for end in find(topic):
                qos = (
                    f"{end.qos_profile.reliability.name} {end.qos_profile.durability.name}".lower()
                )
                facts.add(f"{end.node_namespace} {verb} {topic} {end.topic_type} {qos}")
    for service, (kind, *_) in node.get_service_names_and_types():
        facts.add(f"{service} serves {kind}")
    # What rclpy adds to every node differs from one ROS release to the next.
    of_rclpy = re.compile(r"rcl_interfaces/|type_description_interfaces/")
    return {
        fact
        for fact in facts
        if fact.split("/")[1].strip().split(" ")[0] in NODES and not of_rclpy.search(fact)
    }


def parameters(graph):
    """Each node's parameters with their types, and which of them can be set while it runs."""
    facts = set()
    for name, space in graph.node.get_node_names_and_namespaces():
        if space[1:] not in NODES.keys() - {"camera"}:
            continue
        names = _ask(
            graph, ListParameters, f"{space}/{name}/list_parameters", ListParameters.Request()
        ).result.names
        # One type and one detector stand for all.
        names = [n for n in names if not re.search("pedestrian|cyclist|type_description", n)]
        request = DescribeParameters.Request(names=names)
        for about in _ask(
            graph, DescribeParameters, f"{space}/{name}/describe_parameters", request
        ).descriptors:
            facts.add(f"{name} {about.name} has type {about.type}")
            if not about.read_only:
                facts.add(f"{name} {about.name} can be set")
    return facts


def _ask(graph, kind, service, request):
    client = graph.node.create_client(kind, service)
    graph.wait_for(client.service_is_ready, service)
    answer = client.call_async(request)
    graph.wait_for(answer.done, f"an answer from {service}")
    return answer.result()

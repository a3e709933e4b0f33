# Parameters for Nav2, not for the tracker: merge them into the file that you give to Nav2.
# `voxel_layer`, `inflation_layer`, `FootprintApproach` and `scan` stand for what you have there.
# Written from Nav2's source for Humble, Jazzy and Kilted, and never run. See docs/planners.md.

local_costmap:
  local_costmap:
    ros__parameters:
      plugins: ["voxel_layer", "tracks_layer", "inflation_layer"]

      # sudo apt install ros-$ROS_DISTRO-spatio-temporal-voxel-layer
      tracks_layer:
        plugin: "spatio_temporal_voxel_layer/SpatioTemporalVoxelLayer"
        # A mark that is not made again is gone after this time. No ray would ever clear it.
        decay_model: 0
        voxel_decay: 0.3
        voxel_size: 0.05
        combination_method: 1
        observation_sources: tracks
        tracks:
          topic: /ntype_phd_tracker/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          clear_after_reading: true
          # Ranges count from this frame. Left empty, they count from the origin of odom.
          sensor_frame: base_link
          obstacle_range: 30.0
          min_obstacle_height: -10.0
          max_obstacle_height: 10.0
          # In seconds. After a longer silence, the controller waits for the costmap.
          expected_update_rate: 0.5

      # If you cannot install that layer, put this one in `plugins` in its place. Only the rays of
      # `scan` clear its marks, so those stay wherever the lidar does not reach.
      tracks_and_scan_layer:
        plugin: "nav2_costmap_2d::ObstacleLayer"
        max_obstacle_height: 2.0
        observation_sources: scan tracks
        scan:
          topic: /scan
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true  # A ray that hits nothing clears too.
          max_obstacle_height: 2.0
          raytrace_max_range: 6.0
        tracks:
          topic: /ntype_phd_tracker/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false  # A ray to a predicted place says nothing of what lies before it.
          sensor_frame: base_link
          obstacle_max_range: 5.0  # The default is 2.5. Keep it below the scan's raytrace range.
          max_obstacle_height: 2.0  # The default is 0, which drops every point.
          expected_update_rate: 0.5

collision_monitor:
  ros__parameters:
    # The oldest stamp that counts, so it must exceed the detectors' delay. Past it, Jazzy stops
    # the robot. HUMBLE DRIVES ON, and only `expected_update_rate` above holds its controller.
    source_timeout: 1.0
    observation_sources: ["scan", "tracks"]
    tracks:
      type: pointcloud
      topic: /ntype_phd_tracker/obstacles
      # In the robot's frame, where a slope moves the points out of the default 0.05 to 0.5 m.
      min_height: -10.0
      max_height: 10.0

    polygons: ["FootprintApproach", "TracksApproach"]
    TracksApproach:
      type: polygon
      action_type: approach
      footprint_topic: /local_costmap/published_footprint
      time_before_collision: 1.2
      simulation_time_step: 0.1
      # A track's point is no stray return, and a thinned cloud has few. Humble reads neither key:
      # there, add `max_points: 1`, which counts the scan's points too. With 0 it never moves.
      min_points: 1
      sources_names: ["tracks"]

# For the simulated street of street_sim.launch.py. The lidar's values are what `ntype-phd calibrate`
# learned for it alone, against the truth. The camera's are those that `ntype-phd init` gives,
# but for how often it reports a cyclist.
/**:
  ros__parameters:
    filter: fused
    types: [car, pedestrian, cyclist]
    detectors: [car, pedestrian, cyclist, camera_car, camera_person]
    coast_time: 0.4
    evidence_time: 3.0
    occlusion_rate: 0.0  # misses come no more in runs than chance makes them
    own_rate_trials: 12.0
    startup_births: 150.0
    score_weight: 0.7
    keep_threshold: 0.25
    existence_per_presence: 0.099
    existence_per_score: 1.0
    existence_per_hit: 0.0039
    existence_per_motion: 0.92
    type_per_filter: 0.3
    type_per_shape: 0.4
    type_per_score: 0.019
    type_per_hit: 0.29
    confusion: 0.002
    confused_rate_trials: 5.0  # small where only some objects are confused
    existence_per_support: 1.5
    all_types:
      motion: drives  # it is long, and does not move sideways
      size_drift: 0.0028
    type:
      car:
        length: 4.32
        width: 1.81
        height: 1.5
        size_spread: 0.063
        still_share: 0.58
        speed: 8.1
        birth_velocity_std: 6.0
        process_noise: 0.22
        position_drift: 0.19
        turn_noise: 0.0071
        birth_density: 1.7e-05  # 23 came in 600 scans
        existence_offset: -1.05
        survival: 0.9154  # 24 ended in 284 s
        vertical_noise: 0.004
      cyclist:
        length: 1.69
        width: 0.592
        height: 1.73
        size_spread: 0.057
        still_share: 0.037
        speed: 3.4
        birth_velocity_std: 2.5
        process_noise: 0.18
        position_drift: 0.14
        turn_noise: 0.027
        birth_density: 9.7e-06  # 13 came in 600 scans
        existence_offset: 0.475
        survival: 0.945  # 11 ended in 246 s
        vertical_noise: 0.0034
      pedestrian:
        length: 0.679
        width: 0.603
        height: 1.71
        size_spread: 0.058
        still_share: 0.32
        speed: 1.6
        birth_velocity_std: 1.7
        process_noise: 0.21
        position_drift: 0.17
        turn_noise: 0.05
        birth_density: 2.2e-05  # 24 came in 600 scans
        existence_offset: -0.404
        motion: walks
        survival: 0.9397  # 22 ended in 394 s
        vertical_noise: 0.0032
        size_drift: 0.0027
    all_detectors:
      topic: /lidar/detections
      reliability: reliable
      z_noise: 0.051
      field_of_view: 6.283
      typical_score: 0.706
      measurement_noise: 0.15
      size_noise: 0.097
      score_slope: 25.0
    detector:
      car:
        yaw_noise: 0.049
        clutter_density: 0.00015  # 0.31 false detections in a scan
        detection_probability: 0.77  # +/- 0.0078: 2220 of 2882 chances, on 38 objects
        noise_per_score: -0.55
        typical_range: 24.6
        noise_per_range: 0.0019
        size_noise: 1.0
        size_noise.car: 0.081
        score_midpoint: 0.486
        midpoint_per_range: -0.0032
      cyclist:
        yaw_noise: 0.19
        clutter_density: 0.00016  # 0.35 false detections in a scan
        z_noise: 0.056
        noise_per_score: -0.78
        typical_range: 26.1
        noise_per_range: 0.00037
        score_midpoint: 0.488
        score_midpoint.pedestrian: 0.436
        midpoint_per_range: -0.0028
        midpoint_per_range.pedestrian: -0.003
        detection_probability:
          cyclist: 0.547  # +/- 0.043: 1322 of 2482 chances, on 25 objects
          pedestrian: 0.163  # +/- 0.017: 652 of 3983 chances, on 42 objects
        length_ratio:
          pedestrian: 2.51
        height_ratio:
          pedestrian: 1.01
        size_noise:
          car: 0.97
          cyclist: 0.079
        score_slope:
          pedestrian: 22.0
      pedestrian:
        yaw_noise: 0.2
        clutter_density: 0.0028  # 5.2 false detections in a scan
        noise_per_score: -0.51
        typical_range: 26.0
        noise_per_range: 0.00024
        score_slope: 9.9
        score_slope.cyclist: 4.0
        score_midpoint: 0.578
        score_midpoint.cyclist: 0.549
        midpoint_per_range: -0.0056
        midpoint_per_range.cyclist: -0.0028
        detection_probability:
          cyclist: 0.232  # +/- 0.046: 605 of 2482 chances, on 25 objects
          pedestrian: 0.604  # +/- 0.019: 2398 of 3983 chances, on 42 objects
        length_ratio:
          cyclist: 0.406
        size_noise:
          car: 0.98
          pedestrian: 0.081
      camera_car:
        type: car
        topic: /camera/detections
        message: Detection2DArray
        classes: [car]
        camera_info: /camera/camera_info
        detection_probability: 0.85
        size_noise: 0.04
        box_clutter_density: 0.01
        score_slope: 0.0
      camera_person:
        type: pedestrian
        topic: /camera/detections
        message: Detection2DArray
        classes: [person]
        camera_info: /camera/camera_info
        detection_probability: 0.85
        size_noise: 0.04
        box_clutter_density: 0.01
        score_slope: 0.0
        detection_probability.cyclist: 0.85  # it calls every rider a person
        size_noise.cyclist: 0.2

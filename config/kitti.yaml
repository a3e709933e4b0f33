# Three PointRCNN lidar detectors on a car, as in the KITTI tracking benchmark (Geiger, Lenz and
# Urtasun). This is what `ntype-phd calibrate` gives on sequences 0000, 0002 to 0005, 0007, 0009,
# 0011, 0017 and 0020, with the six settings under "Chosen". For other detectors, calibrate again.
/**:
  ros__parameters:
    filter: fused
    rate: 10.0
    frame: odom
    latency: 0.1
    types: [car, pedestrian, cyclist]
    detectors: [car, pedestrian, cyclist]
    # Chosen. Existence is honest, and HOTA is best when one chance in four is enough.
    extraction_threshold: 0.25
    keep_threshold: 0.25
    coast_time: 0.5  # bridges a short occlusion
    evidence_time: 3.0  # a passing vehicle soon sees an object from another side
    own_rate_trials: 10.0  # some real objects are much harder to detect than others
    score_weight: 0.5  # scores are what best tells a cyclist from a pedestrian
    # Learned, but for the topics.
    occlusion_rate: 0.11  # from 108 runs of misses
    occlusion_time: 0.7
    startup_births: 54.0
    confusion: 0.002
    existence_per_presence: 0.12
    existence_per_score: 0.91
    existence_per_hit: 0.19
    existence_per_motion: 0.47
    type_per_filter: 0.3
    type_per_shape: 0.4
    type_per_score: 0.019
    type_per_hit: 0.29
    confused_rate_trials: 4.0  # small where only some objects are confused
    existence_per_support: 0.034
    all_types:
      motion: drives  # it is long, and does not move sideways
      height: 1.7
      size_drift: 0.0053
    type:
      car:
        length: 3.89
        width: 1.61
        height: 1.51
        size_spread: 0.083
        size_drift: 0.0019
        still_share: 0.64
        speed: 8.5
        birth_velocity_std: 8.3
        process_noise: 2.8
        position_drift: 0.2
        turn_noise: 0.085
        birth_density: 2.8e-05  # 353 came in 4100 scans
        existence_offset: -1.04
        survival: 0.8102  # 368 ended in 1740 s
        birth_position_std: 0.25
        birth_weight: 1.1e-05
        vertical_noise: 0.11
        existence_per_range: -0.044
      pedestrian:
        motion: walks
        length: 0.603
        width: 0.555
        size_spread: 0.28
        still_share: 0.14
        speed: 1.5
        birth_velocity_std: 1.2
        process_noise: 2.1
        position_drift: 0.086
        birth_density: 2.1e-06  # 14 came in 4100 scans
        existence_offset: -3.19
        survival: 0.858  # 21 ended in 132 s
        birth_position_std: 0.18
        birth_weight: 4.2e-07
        vertical_noise: 0.089
        existence_per_range: -0.047
      cyclist:
        length: 1.79
        width: 0.62
        size_spread: 0.21
        still_share: 0.33
        speed: 4.1
        birth_velocity_std: 3.7
        process_noise: 1.4
        position_drift: 0.15
        turn_noise: 0.14
        birth_density: 1.1e-06  # 7 came in 4100 scans
        existence_offset: -2.24
        survival: 0.867  # 8 ended in 52 s
        birth_position_std: 0.16
        birth_weight: 8.6e-08
        vertical_noise: 0.047
        existence_per_range: -0.05
    all_detectors:
      typical_score: 7.11
      size_noise: 0.17
      midpoint_per_range: -0.061
    detector:
      car:
        yaw_noise: 0.034
        z_noise: 0.071
        clutter_density: 0.00083  # 2.6 false detections in a scan
        detection_probability: 0.884  # +/- 0.015: 15284 of 17295 chances, on 388 objects
        noise_per_score: -0.096
        size_noise: 1.0
        size_noise.car: 0.059
        score_slope: 0.75
        score_midpoint: 4.49
        field_of_view: 1.55
        typical_range: 28.8
        noise_per_range: 0.0029
        measurement_noise: 0.11
        midpoint_per_range: -0.089
        topic: /detections/car
        height_ratio:
          car: 1.01
      pedestrian:
        yaw_noise: 0.19
        z_noise: 0.072
        clutter_density: 0.00076  # 1.3 false detections in a scan
        noise_per_score: -0.025
        score_slope: 1.1
        score_slope.cyclist: 0.45
        score_midpoint: 1.88
        score_midpoint.cyclist: 0.847
        field_of_view: 1.41
        typical_range: 14.1
        measurement_noise: 0.07
        measurement_noise.cyclist: 0.13
        topic: /detections/pedestrian
        detection_probability:
          pedestrian: 0.788  # +/- 0.042: 1045 of 1330 chances, on 25 objects
          cyclist: 0.455  # +/- 0.19: 209 of 514 chances, on 9 objects
        size_noise:
          car: 0.97
          cyclist: 0.22
        length_ratio:
          pedestrian: 1.24
          cyclist: 0.477
        width_ratio:
          pedestrian: 1.21
        midpoint_per_range:
          cyclist: -0.028
      cyclist:
        yaw_noise: 0.078
        z_noise: 0.075
        clutter_density: 0.00015  # 0.48 false detections in a scan
        noise_per_score: -0.086
        score_slope: 0.55
        score_slope.pedestrian: 0.18
        score_midpoint: 2.12
        score_midpoint.pedestrian: 1.02
        field_of_view: 1.47
        typical_range: 21.5
        noise_per_range: 0.026
        measurement_noise: 0.058
        measurement_noise.pedestrian: 0.078
        topic: /detections/cyclist
        detection_probability:
          pedestrian: 0.0595  # +/- 0.019: 79 of 1342 chances, on 25 objects
          cyclist: 0.768  # +/- 0.16: 374 of 521 chances, on 9 objects
        size_noise:
          car: 0.91
          pedestrian: 0.19
        length_ratio:
          pedestrian: 2.78
        midpoint_per_range:
          pedestrian: -0.018

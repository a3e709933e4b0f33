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
    confused_rate_trials: 4.0  # small where only some objects are confused
    confused_share: 1.0  # the table is the mean over all objects
    occlusion_rate: 0.11  # from 108 runs of misses
    occlusion_time: 0.7
    startup_births: 54.0
    existence_per_presence: 0.12
    existence_per_score: 0.94
    existence_per_hit: 0.24
    existence_per_motion: 0.5
    detector:
      car:
        topic: /detections/car
        field_of_view: 1.55
        typical_score: 8.31
        typical_range: 28.8
        noise_per_score: -0.095
        noise_per_range: 0.0029
        z_noise: 0.063
        yaw_noise: 0.031
        clutter_density: 0.00083  # 2.6 false detections in a scan, over an area of 3.09e+03
        detection_probability:
          car: 0.884  # +/- 0.015: 15284 of 17295 chances, on 388 objects
          pedestrian: 0.000371  # +/- 0.00053: 0 of 1346 chances, on 25 objects
          cyclist: 0.000945  # +/- 0.0013: 0 of 528 chances, on 9 objects
        measurement_noise:
          car: 0.1
          pedestrian: 0.1
          cyclist: 0.1
        height_ratio:
          car: 1.01
        size_noise:
          car: 0.059
          pedestrian: 1.0
          cyclist: 1.0
        score_slope:
          car: 0.75
          pedestrian: 0.75
          cyclist: 0.75
        score_midpoint:
          car: 4.51
          pedestrian: 4.51
          cyclist: 4.51
        midpoint_per_range:
          car: -0.09
          pedestrian: -0.09
          cyclist: -0.09
      pedestrian:
        topic: /detections/pedestrian
        field_of_view: 1.41
        typical_score: 3.33
        typical_range: 14.1
        z_noise: 0.071
        yaw_noise: 0.19
        clutter_density: 0.00076  # 1.3 false detections in a scan, over an area of 1.71e+03
        detection_probability:
          car: 0.000506  # +/- 0.00018: 8 of 16808 chances, on 384 objects
          pedestrian: 0.785  # +/- 0.042: 1045 of 1330 chances, on 25 objects
          cyclist: 0.407  # +/- 0.19: 209 of 514 chances, on 9 objects
        measurement_noise:
          car: 0.069
          pedestrian: 0.069
          cyclist: 0.13
        size_noise:
          car: 1.0
          pedestrian: 0.17
          cyclist: 0.2
        length_ratio:
          pedestrian: 1.25
          cyclist: 0.477
        width_ratio:
          pedestrian: 1.21
        score_slope:
          car: 1.1
          pedestrian: 1.1
          cyclist: 0.51
        score_midpoint:
          car: 1.87
          pedestrian: 1.87
          cyclist: 0.994
        midpoint_per_range:
          car: -0.064
          pedestrian: -0.064
          cyclist: -0.033
        height_ratio:
          pedestrian: 1.01
      cyclist:
        topic: /detections/cyclist
        field_of_view: 1.47
        typical_score: 3.58
        typical_range: 21.5
        noise_per_score: -0.05
        noise_per_range: 0.026
        z_noise: 0.089
        yaw_noise: 0.088
        clutter_density: 0.00015  # 0.48 false detections in a scan, over an area of 3.26e+03
        detection_probability:
          car: 2.93e-05  # +/- 4.1e-05: 0 of 17050 chances, on 387 objects
          pedestrian: 0.0592  # +/- 0.019: 79 of 1342 chances, on 25 objects
          cyclist: 0.717  # +/- 0.16: 374 of 521 chances, on 9 objects
        measurement_noise:
          car: 0.067
          pedestrian: 0.092
          cyclist: 0.067
        size_noise:
          car: 1.0
          pedestrian: 0.18
          cyclist: 0.15
        length_ratio:
          pedestrian: 2.77
          cyclist: 1.06
        score_slope:
          car: 0.48
          pedestrian: 0.17
          cyclist: 0.48
        score_midpoint:
          car: 2.2
          pedestrian: 1.3
          cyclist: 2.2
        midpoint_per_range:
          car: -0.081
          pedestrian: -0.019
          cyclist: -0.081
        width_ratio:
          cyclist: 1.06
    type:
      car:
        survival: 0.8091  # 368 ended in 1740 s
        birth_velocity_std: 8.3
        speed: 8.5
        still_share: 0.64
        length: 3.89
        width: 1.61
        height: 1.51
        size_spread: 0.083
        birth_density: 2.8e-05  # 353 came in 4100 scans
        birth_position_std: 0.25
        birth_weight: 1.1e-05
        process_noise: 2.8
        vertical_noise: 0.13
        turn_noise: 0.078
        size_drift: 0.0019
        existence_offset: -1.4
        existence_per_range: -0.041
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.2
      pedestrian:
        survival: 0.8498  # 21 ended in 132 s
        birth_velocity_std: 1.0
        speed: 1.3
        still_share: 0.12
        length: 0.579
        width: 0.547
        height: 1.69
        size_spread: 0.3
        birth_density: 2.1e-06  # 14 came in 4100 scans
        birth_position_std: 0.18
        birth_weight: 4.2e-07
        process_noise: 2.2
        vertical_noise: 0.089
        size_drift: 0.0054
        existence_offset: -3.75
        motion: walks  # some stand still
        position_drift: 0.084
      cyclist:
        survival: 0.8492  # 8 ended in 52 s
        birth_velocity_std: 3.5
        speed: 4.1
        still_share: 0.34
        length: 1.65
        width: 0.502
        height: 1.74
        size_spread: 0.21
        birth_density: 5.6e-07  # 7 came in 4100 scans
        birth_position_std: 0.16
        birth_weight: 8.6e-08
        process_noise: 1.2
        vertical_noise: 0.045
        turn_noise: 0.18
        size_drift: 0.0047
        existence_offset: -4.2
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.15

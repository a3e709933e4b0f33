# One CenterPoint lidar detector with seven classes, all around a vehicle, at 2 Hz, as on nuScenes
# (Caesar and others, Motional). This is what `ntype-phd calibrate` gives on 75 of its validation
# scenes, with the settings under "Chosen". For another detector or rate, calibrate again.
/**:
  ros__parameters:
    filter: fused
    rate: 2.0
    sensor_timeout: 2.5
    types: [bicycle, bus, car, motorcycle, pedestrian, trailer, truck]
    detectors: [bicycle, bus, car, motorcycle, pedestrian, trailer, truck]
    # Chosen.
    extraction_threshold: 0.5
    keep_threshold: 0.3
    publish_rivals: true  # only with a lower extraction_threshold: for recall, not for driving
    coast_time: 0.75  # one scan
    forget_time: 10.0
    evidence_time: 15.0
    score_time: 0.8
    score_weight: 1.0  # half a second apart, an object's scores are not so alike
    heavy_tails: 0.03
    own_rate_trials: 15.0
    # Learned, but for the topic.
    occlusion_rate: 0.028  # from 302 runs of misses
    occlusion_time: 2.0
    startup_births: 25.0
    confusion: 0.002
    existence_per_presence: 0.11
    existence_per_score: 0.48
    existence_per_hit: 0.48
    existence_per_motion: 0.055
    type_per_filter: 0.27
    type_per_shape: 0.46
    type_per_score: 0.14
    type_per_hit: 1.4
    confused_rate_trials: 2.5  # small where only some objects are confused
    existence_per_support: 0.74
    all_types:
      motion: drives  # it is long, and does not move sideways
      size_drift: 0.0016
      process_noise: 1.7
      existence_offset: -1.52
      vertical_noise: 0.34
      existence_per_range: -0.047
    type:
      bicycle:
        length: 1.7
        width: 0.57
        height: 1.16
        size_spread: 0.26
        size_drift: 0.0025
        still_share: 0.81
        speed: 4.2
        birth_velocity_std: 3.7
        process_noise: 1.1
        position_drift: 0.13
        turn_noise: 0.24
        birth_density: 4.9e-06  # 51 came in 2528 scans
        existence_offset: -3.45
        survival: 0.914  # 38 ended in 434 s
        vertical_noise: 0.18
        type_offset: -0.25
        existence_per_range: -0.051
      bus:
        length: 10.4
        width: 2.9
        height: 3.4
        size_spread: 0.16
        still_share: 0.51
        speed: 7.2
        birth_velocity_std: 6.3
        position_drift: 0.29
        turn_noise: 0.072
        birth_density: 1.1e-06  # 19 came in 2528 scans
        survival: 0.9432  # 22 ended in 418 s
        vertical_noise: 0.71
        type_offset: 1.2
        existence_per_range: -0.053
      car:
        length: 4.56
        width: 1.91
        height: 1.69
        size_spread: 0.1
        size_drift: 0.0012
        still_share: 0.74
        speed: 7.8
        birth_velocity_std: 7.1
        position_drift: 0.21
        turn_noise: 0.093
        birth_density: 5.1e-05  # 933 came in 2528 scans
        existence_offset: -0.619
        survival: 0.9322  # 855 ended in 12200 s
        type_offset: -1.5
        existence_per_range: -0.058
      motorcycle:
        length: 2.1
        width: 0.74
        height: 1.44
        size_spread: 0.17
        size_drift: 0.0019
        still_share: 0.72
        speed: 6.2
        birth_velocity_std: 5.5
        position_drift: 0.18
        turn_noise: 0.031
        birth_density: 3.6e-06  # 42 came in 2528 scans
        existence_offset: -2.49
        survival: 0.9266  # 38 ended in 519 s
        vertical_noise: 0.29
        type_offset: -0.0069
        existence_per_range: -0.049
      pedestrian:
        motion: walks
        length: 0.676
        width: 0.64
        height: 1.74
        size_drift: 0.0023
        still_share: 0.32
        speed: 1.2
        birth_velocity_std: 1.1
        process_noise: 0.55
        position_drift: 0.16
        turn_noise: 0.47
        birth_density: 4.7e-05  # 513 came in 2528 scans
        existence_offset: -1.76
        survival: 0.915  # 472 ended in 5328 s
        type_offset: -0.54
      trailer:
        length: 9.2
        width: 2.6
        height: 3.6
        size_spread: 0.42
        size_drift: 0.0022
        still_share: 0.82
        speed: 3.6
        birth_velocity_std: 2.7
        process_noise: 0.26
        position_drift: 0.4
        turn_noise: 0.098
        birth_density: 1.5e-06  # 26 came in 2528 scans
        existence_offset: -2.44
        survival: 0.9456  # 22 ended in 442 s
        vertical_noise: 0.47
        type_offset: 1.4
      truck:
        length: 6.5
        width: 2.36
        height: 2.62
        size_spread: 0.25
        still_share: 0.75
        speed: 7.1
        birth_velocity_std: 5.7
        process_noise: 2.9
        position_drift: 0.26
        turn_noise: 0.085
        birth_density: 6.7e-06  # 127 came in 2528 scans
        survival: 0.9371  # 120 ended in 1879 s
        vertical_noise: 0.43
        type_offset: 0.16
        existence_per_range: -0.055
    all_detectors:
      yaw_noise: 0.08
      measurement_noise: 0.28
      typical_score: 0.69
      noise_per_score: -1.9
      size_noise: 1.0
      score_slope: 12.0
      field_of_view: 6.283
      topic: detections
    detector:
      bicycle:
        yaw_noise: 0.2
        measurement_noise: 0.098
        z_noise: 0.12
        clutter_density: 0.0029  # 12 false detections in a scan
        size_noise: 0.99
        size_noise.bicycle: 0.17
        size_noise.car: 0.15
        size_noise.motorcycle: 0.17
        size_noise.pedestrian: 0.23
        score_midpoint: 0.297
        score_midpoint.car: 0.318
        score_midpoint.motorcycle: 0.236
        score_midpoint.pedestrian: 0.156
        typical_range: 18.9
        midpoint_per_range: -0.004
        midpoint_per_range.car: 0.0
        midpoint_per_range.motorcycle: -0.0013
        midpoint_per_range.pedestrian: 0.0
        detection_probability:
          bicycle: 0.777  # +/- 0.034: 728 of 939 chances, on 72 objects
          motorcycle: 0.0972  # +/- 0.018: 108 of 1109 chances, on 71 objects
          pedestrian: 0.109  # +/- 0.0059: 1245 of 11436 chances, on 812 objects
        score_slope:
          car: 0.88
          motorcycle: 9.5
          pedestrian: 0.015
        length_ratio:
          car: 0.358
          motorcycle: 0.889
          pedestrian: 2.17
        width_ratio:
          car: 0.301
          motorcycle: 0.917
          pedestrian: 0.967
        height_ratio:
          car: 0.673
          motorcycle: 0.943
          pedestrian: 0.927
      bus:
        z_noise: 0.28
        clutter_density: 6.6e-05  # 0.53 false detections in a scan
        size_noise: 0.98
        size_noise.bus: 0.099
        size_noise.car: 0.21
        size_noise.trailer: 1.0
        size_noise.truck: 0.14
        score_slope: 11.0
        score_slope.car: 3.9
        score_slope.truck: 4.2
        score_midpoint: 0.367
        score_midpoint.car: 0.213
        score_midpoint.truck: 0.193
        typical_range: 30.0
        midpoint_per_range: -0.0028
        midpoint_per_range.car: -5.4e-06
        midpoint_per_range.trailer: -0.0029
        midpoint_per_range.truck: 0.00097
        detection_probability:
          bus: 0.895  # +/- 0.022: 791 of 883 chances, on 51 objects
          car: 0.00501  # +/- 0.001: 129 of 25831 chances, on 1696 objects
          truck: 0.0297  # +/- 0.006: 118 of 3997 chances, on 247 objects
        length_ratio:
          car: 1.18
        width_ratio:
          car: 1.06
        height_ratio:
          car: 1.13
      car:
        measurement_noise: 0.16
        z_noise: 0.16
        clutter_density: 0.0013  # 9.5 false detections in a scan
        score_midpoint: 0.371
        score_midpoint.bus: 0.244
        score_midpoint.motorcycle: 0.241
        score_midpoint.truck: 0.237
        typical_range: 26.8
        midpoint_per_range: -0.0056
        midpoint_per_range.bus: -0.0021
        midpoint_per_range.motorcycle: -0.0011
        midpoint_per_range.truck: -0.00079
        detection_probability:
          bus: 0.139  # +/- 0.044: 126 of 883 chances, on 51 objects
          car: 0.906  # +/- 0.0051: 23392 of 25831 chances, on 1696 objects
          motorcycle: 0.0462  # +/- 0.012: 51 of 1109 chances, on 71 objects
          pedestrian: 0.0024  # +/- 0.00053: 27 of 11436 chances, on 812 objects
          truck: 0.505  # +/- 0.031: 2025 of 3997 chances, on 247 objects
        size_noise:
          bus: 0.11
          car: 0.082
          motorcycle: 0.17
          truck: 0.11
        score_slope:
          bus: 5.6
          motorcycle: 3.1
          truck: 6.6
        length_ratio:
          bus: 0.917
          car: 0.989
          motorcycle: 2.07
          truck: 0.961
        width_ratio:
          car: 1.01
          motorcycle: 2.71
        height_ratio:
          truck: 0.949
      motorcycle:
        yaw_noise: 0.2
        measurement_noise: 0.1
        z_noise: 0.1
        clutter_density: 0.0012  # 5.4 false detections in a scan
        size_noise: 0.99
        size_noise.bicycle: 0.22
        size_noise.car: 0.17
        size_noise.motorcycle: 0.13
        size_noise.pedestrian: 0.22
        score_midpoint: 0.316
        score_midpoint.bicycle: 0.194
        score_midpoint.car: 0.318
        score_midpoint.pedestrian: 0.318
        typical_range: 22.5
        midpoint_per_range: -0.0053
        midpoint_per_range.bicycle: -0.00016
        midpoint_per_range.car: 0.0
        midpoint_per_range.pedestrian: 0.0
        detection_probability:
          bicycle: 0.0536  # +/- 0.012: 50 of 939 chances, on 72 objects
          car: 0.00606  # +/- 0.00076: 156 of 25831 chances, on 1696 objects
          motorcycle: 0.805  # +/- 0.032: 892 of 1109 chances, on 71 objects
          pedestrian: 0.025  # +/- 0.0027: 286 of 11436 chances, on 812 objects
          truck: 0.00213  # +/- 0.00079: 8 of 3997 chances, on 247 objects
        score_slope:
          bicycle: 4.5
          car: 0.21
          pedestrian: 0.14
        length_ratio:
          bicycle: 1.05
          car: 0.481
          pedestrian: 2.76
        width_ratio:
          bicycle: 1.26
          car: 0.409
          pedestrian: 1.05
        height_ratio:
          car: 0.846
          pedestrian: 0.871
      pedestrian:
        yaw_noise: 0.2
        measurement_noise: 0.09
        z_noise: 0.09
        clutter_density: 0.0024  # 10 false detections in a scan
        score_slope: 11.0
        score_slope.bicycle: 2.3
        score_slope.motorcycle: 0.17
        score_midpoint: 0.4
        score_midpoint.bicycle: 0.222
        score_midpoint.motorcycle: 0.156
        typical_range: 22.0
        midpoint_per_range: -0.0048
        midpoint_per_range.bicycle: -0.0014
        midpoint_per_range.motorcycle: 0.0
        detection_probability:
          bicycle: 0.128  # +/- 0.025: 120 of 939 chances, on 72 objects
          motorcycle: 0.178  # +/- 0.033: 199 of 1109 chances, on 71 objects
          pedestrian: 0.92  # +/- 0.0054: 10519 of 11436 chances, on 812 objects
          truck: 0.00213  # +/- 0.00094: 8 of 3997 chances, on 247 objects
        size_noise:
          bicycle: 0.27
          motorcycle: 0.16
          pedestrian: 0.16
        length_ratio:
          bicycle: 0.387
          motorcycle: 0.335
          pedestrian: 0.994
        height_ratio:
          bicycle: 1.01
          motorcycle: 1.05
          pedestrian: 0.999
      trailer:
        z_noise: 0.28
        clutter_density: 0.00031  # 2.3 false detections in a scan
        score_slope: 9.8
        score_slope.bus: 9.6
        score_slope.car: 0.19
        score_slope.pedestrian: 0.47
        score_slope.truck: 2.3
        score_midpoint: 0.322
        score_midpoint.bus: 0.32
        score_midpoint.car: 0.318
        score_midpoint.pedestrian: 0.318
        score_midpoint.truck: 0.193
        typical_range: 29.2
        detection_probability:
          bicycle: 0.0122  # +/- 0.0043: 11 of 939 chances, on 72 objects
          bus: 0.0164  # +/- 0.0044: 14 of 883 chances, on 51 objects
          car: 0.00726  # +/- 0.00088: 187 of 25831 chances, on 1696 objects
          motorcycle: 0.0122  # +/- 0.0036: 13 of 1109 chances, on 71 objects
          pedestrian: 0.00494  # +/- 0.00077: 56 of 11436 chances, on 812 objects
          trailer: 0.819  # +/- 0.049: 759 of 929 chances, on 50 objects
          truck: 0.0737  # +/- 0.014: 295 of 3997 chances, on 247 objects
        size_noise:
          bicycle: 0.98
          car: 0.4
          motorcycle: 0.98
          pedestrian: 0.49
          trailer: 0.14
          truck: 0.21
        length_ratio:
          pedestrian: 6.03
        width_ratio:
          pedestrian: 3.19
          trailer: 1.01
        height_ratio:
          car: 1.29
          pedestrian: 1.48
        midpoint_per_range:
          bicycle: -0.0047
          bus: -0.0048
          motorcycle: -0.0047
          trailer: -0.0047
          truck: -0.0012
      truck:
        measurement_noise: 0.2
        clutter_density: 0.0004  # 3 false detections in a scan
        score_slope: 13.0
        score_slope.bus: 7.4
        score_slope.car: 2.8
        score_slope.trailer: 4.5
        score_midpoint: 0.304
        score_midpoint.bus: 0.223
        score_midpoint.car: 0.182
        score_midpoint.trailer: 0.194
        typical_range: 28.7
        midpoint_per_range: -0.0031
        midpoint_per_range.bus: -0.0014
        midpoint_per_range.car: -0.00066
        midpoint_per_range.trailer: -0.00066
        detection_probability:
          bus: 0.221  # +/- 0.054: 200 of 883 chances, on 51 objects
          car: 0.241  # +/- 0.0075: 6223 of 25831 chances, on 1696 objects
          motorcycle: 0.0184  # +/- 0.0069: 20 of 1109 chances, on 71 objects
          trailer: 0.0522  # +/- 0.015: 48 of 929 chances, on 50 objects
          truck: 0.878  # +/- 0.014: 3510 of 3997 chances, on 247 objects
        size_noise:
          bus: 0.11
          car: 0.11
          trailer: 0.16
          truck: 0.11
        length_ratio:
          car: 1.12
        width_ratio:
          car: 1.06
          trailer: 1.03
        height_ratio:
          bus: 1.05
          car: 1.09
          truck: 0.977

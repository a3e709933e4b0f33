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
    startup_births: 30.0
    confusion: 0.002
    existence_per_presence: 0.12
    existence_per_score: 0.46
    existence_per_hit: 0.51
    existence_per_motion: 0.082
    type_per_filter: 0.28
    type_per_shape: 0.38
    type_per_score: 0.12
    type_per_hit: 1.5
    confused_rate_trials: 2.5  # small where only some objects are confused
    existence_per_support: 0.8
    all_types:
      survival: 0.9
      motion: drives  # it is long, and does not move sideways
      size_drift: 0.0016
      process_noise: 1.7
      vertical_noise: 0.34
      existence_per_range: -0.061
    type:
      bicycle:
        length: 1.72
        width: 0.546
        height: 1.2
        size_spread: 0.26
        size_drift: 0.0025
        still_share: 0.81
        speed: 4.2
        birth_velocity_std: 3.7
        process_noise: 1.1
        position_drift: 0.13
        turn_noise: 0.24
        birth_density: 4.0e-06
        existence_offset: -3.72
        vertical_noise: 0.18
        type_offset: -0.66
        existence_per_range: -0.05
      bus:
        length: 10.4
        width: 2.89
        height: 3.37
        size_spread: 0.16
        still_share: 0.51
        speed: 7.2
        birth_velocity_std: 6.3
        position_drift: 0.29
        turn_noise: 0.072
        birth_density: 3.2e-06
        existence_offset: -0.751
        vertical_noise: 0.71
        type_offset: 0.94
        existence_per_range: -0.14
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
        birth_density: 7.6e-05
        existence_offset: -0.733
        type_offset: -0.89
      motorcycle:
        length: 2.06
        width: 0.732
        height: 1.47
        size_spread: 0.17
        size_drift: 0.0019
        still_share: 0.72
        speed: 6.2
        birth_velocity_std: 5.5
        position_drift: 0.18
        turn_noise: 0.031
        birth_density: 3.9e-06
        existence_offset: -2.72
        vertical_noise: 0.29
        type_offset: -0.34
        existence_per_range: -0.04
      pedestrian:
        motion: walks
        length: 0.684
        width: 0.643
        height: 1.74
        size_drift: 0.0023
        still_share: 0.32
        speed: 1.2
        birth_velocity_std: 1.1
        process_noise: 0.55
        position_drift: 0.16
        turn_noise: 0.47
        birth_density: 4.7e-05
        existence_offset: -1.99
        type_offset: -0.39
        existence_per_range: -0.039
      trailer:
        length: 9.46
        width: 2.69
        height: 3.76
        size_spread: 0.42
        size_drift: 0.002
        still_share: 0.82
        speed: 3.6
        birth_velocity_std: 2.7
        process_noise: 0.26
        position_drift: 0.4
        turn_noise: 0.098
        birth_density: 2.4e-06
        existence_offset: -2.53
        vertical_noise: 0.47
        type_offset: 0.93
        existence_per_range: -0.021
      truck:
        length: 6.42
        width: 2.36
        height: 2.62
        size_spread: 0.25
        still_share: 0.75
        speed: 7.1
        birth_velocity_std: 5.7
        process_noise: 2.9
        position_drift: 0.26
        turn_noise: 0.085
        birth_density: 6.9e-06
        existence_offset: -1.68
        vertical_noise: 0.43
        type_offset: 0.41
    all_detectors:
      yaw_noise: 0.08
      measurement_noise: 0.28
      clutter_density: 0.0018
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
        z_noise: 0.098
        clutter_density: 0.002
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
        midpoint_per_range.motorcycle: -0.0012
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
          bicycle: 0.987
          car: 0.359
          motorcycle: 0.888
          pedestrian: 2.17
        width_ratio:
          bicycle: 1.01
          car: 0.301
          motorcycle: 0.9
          pedestrian: 0.965
        height_ratio:
          car: 0.675
          motorcycle: 0.933
          pedestrian: 0.928
      bus:
        z_noise: 0.28
        clutter_density: 0.00011
        score_slope: 11.0
        score_slope.car: 3.9
        score_slope.truck: 4.3
        score_midpoint: 0.369
        score_midpoint.car: 0.213
        score_midpoint.trailer: 0.368
        score_midpoint.truck: 0.193
        typical_range: 30.0
        midpoint_per_range: -0.003
        midpoint_per_range.car: -5.3e-05
        midpoint_per_range.trailer: -0.0031
        midpoint_per_range.truck: 0.00092
        detection_probability:
          bus: 0.895  # +/- 0.022: 791 of 883 chances, on 51 objects
          car: 0.00501  # +/- 0.001: 129 of 25831 chances, on 1696 objects
          truck: 0.0297  # +/- 0.006: 118 of 3997 chances, on 247 objects
        size_noise:
          bus: 0.098
          car: 0.21
          truck: 0.14
        length_ratio:
          car: 1.18
          truck: 1.05
        width_ratio:
          bus: 1.01
          car: 1.07
        height_ratio:
          car: 1.13
          truck: 0.988
      car:
        measurement_noise: 0.16
        z_noise: 0.16
        score_midpoint: 0.371
        score_midpoint.bus: 0.245
        score_midpoint.motorcycle: 0.24
        score_midpoint.truck: 0.237
        typical_range: 26.8
        midpoint_per_range: -0.0056
        midpoint_per_range.bus: -0.0021
        midpoint_per_range.motorcycle: -0.00085
        midpoint_per_range.truck: -0.00079
        detection_probability:
          bus: 0.139  # +/- 0.044: 126 of 883 chances, on 51 objects
          car: 0.906  # +/- 0.0051: 23392 of 25831 chances, on 1696 objects
          motorcycle: 0.0462  # +/- 0.012: 51 of 1109 chances, on 71 objects
          pedestrian: 0.0024  # +/- 0.00053: 27 of 11436 chances, on 812 objects
          truck: 0.505  # +/- 0.031: 2025 of 3997 chances, on 247 objects
        size_noise:
          bus: 0.1
          car: 0.082
          motorcycle: 0.17
          truck: 0.11
        score_slope:
          bus: 5.6
          motorcycle: 3.1
          truck: 6.6
        length_ratio:
          bus: 0.918
          car: 0.989
          motorcycle: 2.07
          truck: 0.962
        width_ratio:
          bus: 1.04
          car: 1.01
          motorcycle: 2.7
        height_ratio:
          bus: 1.01
          motorcycle: 1.08
          truck: 0.95
      motorcycle:
        yaw_noise: 0.2
        measurement_noise: 0.1
        z_noise: 0.1
        clutter_density: 0.00095
        size_noise: 0.99
        size_noise.bicycle: 0.21
        size_noise.car: 0.17
        size_noise.motorcycle: 0.13
        size_noise.pedestrian: 0.22
        score_midpoint: 0.316
        score_midpoint.bicycle: 0.195
        score_midpoint.car: 0.318
        score_midpoint.pedestrian: 0.318
        typical_range: 22.5
        midpoint_per_range: -0.0054
        midpoint_per_range.bicycle: -0.00032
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
          bicycle: 1.08
          car: 0.482
          pedestrian: 2.76
        width_ratio:
          bicycle: 1.26
          car: 0.409
          pedestrian: 1.05
        height_ratio:
          bicycle: 1.08
          car: 0.847
          pedestrian: 0.873
      pedestrian:
        yaw_noise: 0.2
        measurement_noise: 0.09
        z_noise: 0.09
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
          bicycle: 0.389
          motorcycle: 0.335
          pedestrian: 0.985
        width_ratio:
          motorcycle: 0.938
          pedestrian: 0.993
        height_ratio:
          bicycle: 1.11
          motorcycle: 1.05
          pedestrian: 0.995
      trailer:
        z_noise: 0.28
        clutter_density: 0.00036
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
          car: 0.4
          pedestrian: 0.5
          trailer: 0.13
          truck: 0.21
        length_ratio:
          pedestrian: 5.99
          trailer: 1.05
        width_ratio:
          car: 1.02
          pedestrian: 3.18
          trailer: 1.04
        height_ratio:
          car: 1.29
          pedestrian: 1.47
          trailer: 0.995
        midpoint_per_range:
          bicycle: -0.0047
          bus: -0.0048
          motorcycle: -0.0047
          trailer: -0.0047
          truck: -0.0013
      truck:
        measurement_noise: 0.2
        clutter_density: 0.00089
        score_slope: 13.0
        score_slope.bus: 7.4
        score_slope.car: 2.8
        score_slope.trailer: 4.6
        score_midpoint: 0.304
        score_midpoint.bus: 0.224
        score_midpoint.car: 0.182
        score_midpoint.trailer: 0.194
        typical_range: 28.7
        midpoint_per_range: -0.0031
        midpoint_per_range.bus: -0.0014
        midpoint_per_range.car: -0.00066
        midpoint_per_range.trailer: -0.00078
        detection_probability:
          bus: 0.221  # +/- 0.054: 200 of 883 chances, on 51 objects
          car: 0.241  # +/- 0.0075: 6223 of 25831 chances, on 1696 objects
          motorcycle: 0.0184  # +/- 0.0069: 20 of 1109 chances, on 71 objects
          trailer: 0.0522  # +/- 0.015: 48 of 929 chances, on 50 objects
          truck: 0.878  # +/- 0.014: 3510 of 3997 chances, on 247 objects
        size_noise:
          bus: 0.099
          car: 0.11
          trailer: 0.15
          truck: 0.11
        length_ratio:
          bus: 0.967
          car: 1.12
          trailer: 1.05
        width_ratio:
          bus: 1.03
          car: 1.06
          trailer: 1.06
          truck: 1.01
        height_ratio:
          bus: 1.06
          car: 1.09
          truck: 0.976

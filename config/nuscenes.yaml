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
    confused_rate_trials: 2.5  # small where only some objects are confused
    confused_share: 1.0  # the table is the mean over all objects
    occlusion_rate: 0.028  # from 302 runs of misses
    occlusion_time: 2.0
    startup_births: 25.0
    type_per_filter: 0.3
    type_per_shape: 0.37
    type_per_score: 0.11
    type_per_hit: 1.5
    existence_per_presence: 0.11
    existence_per_score: 0.81
    existence_per_hit: 0.84
    existence_per_motion: 0.099
    all_detectors:
      topic: detections
    detector:
      bicycle:
        field_of_view: 6.283
        typical_score: 0.547
        typical_range: 18.9
        noise_per_score: -1.0
        noise_per_range: 0.015
        z_noise: 0.15
        yaw_noise: 0.21
        clutter_density: 0.0029  # 12 false detections in a scan, over an area of 4.12e+03
        detection_probability:
          bicycle: 0.775  # +/- 0.034: 728 of 939 chances, on 72 objects
          bus: 0.000566  # +/- 0.0008: 0 of 883 chances, on 51 objects
          car: 0.00149  # +/- 0.00064: 38 of 25831 chances, on 1696 objects
          motorcycle: 0.0977  # +/- 0.018: 108 of 1109 chances, on 71 objects
          pedestrian: 0.109  # +/- 0.0059: 1245 of 11436 chances, on 812 objects
          trailer: 0.00376  # +/- 0.002: 3 of 929 chances, on 50 objects
          truck: 0.00138  # +/- 0.00066: 5 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.14
          bus: 0.14
          car: 0.24
          motorcycle: 0.2
          pedestrian: 0.12
          trailer: 0.14
          truck: 0.14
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
        size_noise:
          bicycle: 0.17
          bus: 1.0
          car: 0.15
          motorcycle: 0.17
          pedestrian: 0.23
          trailer: 1.0
          truck: 1.0
        height_ratio:
          car: 0.675
          motorcycle: 0.933
          pedestrian: 0.928
        score_slope:
          bicycle: 12.0
          bus: 12.0
          motorcycle: 9.8
          trailer: 12.0
          truck: 12.0
        score_midpoint:
          bicycle: 0.296
          bus: 0.296
          motorcycle: 0.237
          trailer: 0.296
          truck: 0.296
        midpoint_per_range:
          bicycle: -0.0041
          bus: -0.0041
          motorcycle: -0.0012
          trailer: -0.0041
          truck: -0.0041
      bus:
        field_of_view: 6.283
        typical_score: 0.69
        typical_range: 30.0
        noise_per_score: -0.59
        noise_per_range: 0.021
        z_noise: 0.25
        yaw_noise: 0.04
        clutter_density: 6.6e-05  # 0.53 false detections in a scan, over an area of 8.01e+03
        detection_probability:
          bicycle: 0.000532  # +/- 0.00075: 0 of 939 chances, on 72 objects
          bus: 0.895  # +/- 0.022: 791 of 883 chances, on 51 objects
          car: 0.00501  # +/- 0.001: 129 of 25831 chances, on 1696 objects
          motorcycle: 0.00045  # +/- 0.00064: 0 of 1109 chances, on 71 objects
          pedestrian: 4.37e-05  # +/- 6.2e-05: 0 of 11436 chances, on 812 objects
          trailer: 0.00269  # +/- 0.0017: 2 of 929 chances, on 50 objects
          truck: 0.0296  # +/- 0.006: 118 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.38
          bus: 0.38
          car: 0.28
          motorcycle: 0.38
          pedestrian: 0.38
          trailer: 0.38
          truck: 0.29
        size_noise:
          bicycle: 1.0
          bus: 0.098
          car: 0.21
          motorcycle: 1.0
          pedestrian: 1.0
          trailer: 1.0
          truck: 0.14
        width_ratio:
          bus: 1.01
          car: 1.07
        length_ratio:
          car: 1.18
          truck: 1.05
        height_ratio:
          car: 1.13
          truck: 0.988
        score_slope:
          bicycle: 11.0
          bus: 11.0
          car: 3.6
          motorcycle: 11.0
          pedestrian: 11.0
          trailer: 11.0
          truck: 4.3
        score_midpoint:
          bicycle: 0.371
          bus: 0.371
          car: 0.2
          motorcycle: 0.371
          pedestrian: 0.371
          trailer: 0.371
          truck: 0.194
        midpoint_per_range:
          bicycle: -0.0031
          bus: -0.0031
          car: -5.9e-05
          motorcycle: -0.0031
          pedestrian: -0.0031
          trailer: -0.0031
          truck: 0.00095
      car:
        field_of_view: 6.283
        typical_score: 0.606
        typical_range: 26.8
        noise_per_score: -1.8
        noise_per_range: 0.0089
        z_noise: 0.14
        yaw_noise: 0.076
        clutter_density: 0.0013  # 9.5 false detections in a scan, over an area of 7.17e+03
        detection_probability:
          bicycle: 0.00479  # +/- 0.0043: 4 of 939 chances, on 72 objects
          bus: 0.143  # +/- 0.044: 126 of 883 chances, on 51 objects
          car: 0.906  # +/- 0.0051: 23392 of 25831 chances, on 1696 objects
          motorcycle: 0.0464  # +/- 0.012: 51 of 1109 chances, on 71 objects
          pedestrian: 0.0024  # +/- 0.00053: 27 of 11436 chances, on 812 objects
          trailer: 0.00269  # +/- 0.0022: 2 of 929 chances, on 50 objects
          truck: 0.507  # +/- 0.031: 2025 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.2
          bus: 0.14
          car: 0.2
          motorcycle: 0.24
          pedestrian: 0.2
          trailer: 0.2
          truck: 0.15
        size_noise:
          bicycle: 1.0
          bus: 0.093
          car: 0.082
          motorcycle: 0.17
          pedestrian: 1.0
          trailer: 1.0
          truck: 0.11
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
        score_slope:
          bicycle: 12.0
          bus: 5.9
          car: 12.0
          motorcycle: 2.4
          pedestrian: 12.0
          trailer: 12.0
          truck: 6.6
        score_midpoint:
          bicycle: 0.371
          bus: 0.251
          car: 0.371
          motorcycle: 0.207
          pedestrian: 0.371
          trailer: 0.371
          truck: 0.237
        midpoint_per_range:
          bicycle: -0.0056
          bus: -0.0023
          car: -0.0056
          motorcycle: -0.0012
          pedestrian: -0.0056
          trailer: -0.0056
          truck: -0.00079
      motorcycle:
        field_of_view: 6.283
        typical_score: 0.559
        typical_range: 22.5
        noise_per_score: -1.2
        noise_per_range: 0.011
        z_noise: 0.16
        yaw_noise: 0.2
        clutter_density: 0.0012  # 5.4 false detections in a scan, over an area of 4.67e+03
        detection_probability:
          bicycle: 0.0537  # +/- 0.012: 50 of 939 chances, on 72 objects
          bus: 0.000566  # +/- 0.0008: 0 of 883 chances, on 51 objects
          car: 0.00606  # +/- 0.00076: 156 of 25831 chances, on 1696 objects
          motorcycle: 0.804  # +/- 0.032: 892 of 1109 chances, on 71 objects
          pedestrian: 0.0251  # +/- 0.0027: 286 of 11436 chances, on 812 objects
          trailer: 0.00376  # +/- 0.0024: 3 of 929 chances, on 50 objects
          truck: 0.00213  # +/- 0.00079: 8 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.23
          bus: 0.18
          car: 0.29
          motorcycle: 0.18
          pedestrian: 0.19
          trailer: 0.18
          truck: 0.18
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
        size_noise:
          bicycle: 0.2
          bus: 1.0
          car: 0.17
          motorcycle: 0.13
          pedestrian: 0.22
          trailer: 1.0
          truck: 1.0
        score_slope:
          bicycle: 4.6
          bus: 12.0
          motorcycle: 12.0
          trailer: 12.0
          truck: 12.0
        score_midpoint:
          bicycle: 0.197
          bus: 0.316
          motorcycle: 0.316
          trailer: 0.316
          truck: 0.316
        midpoint_per_range:
          bicycle: -0.00034
          bus: -0.0055
          motorcycle: -0.0055
          trailer: -0.0055
          truck: -0.0055
      pedestrian:
        field_of_view: 6.283
        typical_score: 0.638
        typical_range: 22.0
        noise_per_score: -0.91
        noise_per_range: 0.0053
        z_noise: 0.13
        yaw_noise: 0.44
        clutter_density: 0.0024  # 10 false detections in a scan, over an area of 4.29e+03
        detection_probability:
          bicycle: 0.128  # +/- 0.025: 120 of 939 chances, on 72 objects
          bus: 0.000566  # +/- 0.0008: 0 of 883 chances, on 51 objects
          car: 0.00106  # +/- 0.00033: 27 of 25831 chances, on 1696 objects
          motorcycle: 0.18  # +/- 0.033: 199 of 1109 chances, on 71 objects
          pedestrian: 0.92  # +/- 0.0054: 10519 of 11436 chances, on 812 objects
          trailer: 0.00269  # +/- 0.0017: 2 of 929 chances, on 50 objects
          truck: 0.00213  # +/- 0.00094: 8 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.16
          bus: 0.11
          car: 0.11
          motorcycle: 0.17
          pedestrian: 0.11
          trailer: 0.11
          truck: 0.11
        length_ratio:
          bicycle: 0.389
          motorcycle: 0.335
          pedestrian: 0.985
        height_ratio:
          bicycle: 1.11
          motorcycle: 1.05
          pedestrian: 0.995
        size_noise:
          bicycle: 0.27
          bus: 1.0
          car: 1.0
          motorcycle: 0.16
          pedestrian: 0.16
          trailer: 1.0
          truck: 1.0
        width_ratio:
          motorcycle: 0.938
          pedestrian: 0.993
        score_slope:
          bicycle: 2.2
          bus: 11.0
          car: 11.0
          pedestrian: 11.0
          trailer: 11.0
          truck: 11.0
        score_midpoint:
          bicycle: 0.227
          bus: 0.4
          car: 0.4
          pedestrian: 0.4
          trailer: 0.4
          truck: 0.4
        midpoint_per_range:
          bicycle: -0.0015
          bus: -0.0048
          car: -0.0048
          pedestrian: -0.0048
          trailer: -0.0048
          truck: -0.0048
      trailer:
        field_of_view: 6.283
        typical_score: 0.56
        typical_range: 29.2
        noise_per_score: -0.91
        noise_per_range: 0.019
        z_noise: 0.24
        yaw_noise: 0.12
        clutter_density: 0.00031  # 2.3 false detections in a scan, over an area of 7.37e+03
        detection_probability:
          bicycle: 0.0122  # +/- 0.0043: 11 of 939 chances, on 72 objects
          bus: 0.0164  # +/- 0.0044: 14 of 883 chances, on 51 objects
          car: 0.00726  # +/- 0.00088: 187 of 25831 chances, on 1696 objects
          motorcycle: 0.0122  # +/- 0.0036: 13 of 1109 chances, on 71 objects
          pedestrian: 0.00494  # +/- 0.00077: 56 of 11436 chances, on 812 objects
          trailer: 0.817  # +/- 0.049: 759 of 929 chances, on 50 objects
          truck: 0.0739  # +/- 0.014: 295 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.67
          bus: 0.67
          car: 0.68
          motorcycle: 0.67
          pedestrian: 0.96
          trailer: 0.67
          truck: 0.81
        size_noise:
          bicycle: 1.0
          bus: 1.0
          car: 0.4
          motorcycle: 1.0
          pedestrian: 0.5
          trailer: 0.13
          truck: 0.21
        width_ratio:
          car: 1.02
          pedestrian: 3.18
          trailer: 1.04
        height_ratio:
          car: 1.29
          pedestrian: 1.47
          trailer: 0.995
        length_ratio:
          pedestrian: 5.99
          trailer: 1.05
        score_slope:
          bicycle: 9.8
          bus: 9.8
          motorcycle: 9.8
          trailer: 9.8
          truck: 2.3
        score_midpoint:
          bicycle: 0.322
          bus: 0.322
          motorcycle: 0.322
          trailer: 0.322
          truck: 0.194
        midpoint_per_range:
          bicycle: -0.0049
          bus: -0.0049
          motorcycle: -0.0049
          trailer: -0.0049
          truck: -0.0013
      truck:
        field_of_view: 6.283
        typical_score: 0.528
        typical_range: 28.7
        noise_per_score: -1.0
        noise_per_range: 0.0053
        z_noise: 0.22
        yaw_noise: 0.071
        clutter_density: 0.0004  # 3 false detections in a scan, over an area of 7.53e+03
        detection_probability:
          bicycle: 0.00372  # +/- 0.002: 3 of 939 chances, on 72 objects
          bus: 0.227  # +/- 0.054: 200 of 883 chances, on 51 objects
          car: 0.241  # +/- 0.0075: 6223 of 25831 chances, on 1696 objects
          motorcycle: 0.0185  # +/- 0.0069: 20 of 1109 chances, on 71 objects
          pedestrian: 0.000656  # +/- 0.00026: 7 of 11436 chances, on 812 objects
          trailer: 0.0522  # +/- 0.015: 48 of 929 chances, on 50 objects
          truck: 0.878  # +/- 0.014: 3510 of 3997 chances, on 247 objects
        measurement_noise:
          bicycle: 0.38
          bus: 0.27
          car: 0.24
          motorcycle: 0.38
          pedestrian: 0.38
          trailer: 0.53
          truck: 0.38
        size_noise:
          bicycle: 1.0
          bus: 0.094
          car: 0.11
          motorcycle: 1.0
          pedestrian: 1.0
          trailer: 0.14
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
        score_slope:
          bicycle: 13.0
          bus: 7.8
          car: 2.8
          motorcycle: 13.0
          pedestrian: 13.0
          trailer: 4.7
          truck: 13.0
        score_midpoint:
          bicycle: 0.304
          bus: 0.227
          car: 0.182
          motorcycle: 0.304
          pedestrian: 0.304
          trailer: 0.197
          truck: 0.304
        midpoint_per_range:
          bicycle: -0.0031
          bus: -0.0015
          car: -0.00066
          motorcycle: -0.0031
          pedestrian: -0.0031
          trailer: -0.00083
          truck: -0.0031
    type:
      bicycle:
        survival: 0.915  # 38 ended in 434 s
        birth_velocity_std: 3.7
        speed: 4.2
        still_share: 0.82
        length: 1.72
        width: 0.546
        height: 1.2
        size_spread: 0.26
        birth_density: 5.0e-06  # 51 came in 2528 scans
        birth_position_std: 0.35
        birth_weight: 3.9e-06
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.13
        process_noise: 1.1
        vertical_noise: 0.21
        turn_noise: 0.24
        size_drift: 0.0024
        type_offset: -0.72
        existence_offset: -4.45
        existence_per_range: -0.047
      bus:
        survival: 0.9475  # 22 ended in 418 s
        birth_velocity_std: 6.2
        speed: 7.1
        still_share: 0.51
        length: 10.4
        width: 2.89
        height: 3.37
        size_spread: 0.16
        birth_density: 9.6e-07  # 19 came in 2528 scans
        birth_position_std: 0.83
        birth_weight: 4.2e-06
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.29
        process_noise: 1.7
        vertical_noise: 0.71
        turn_noise: 0.071
        size_drift: 0.0014
        type_offset: 1.0
        existence_offset: -0.959
        existence_per_range: -0.15
      car:
        survival: 0.9323  # 855 ended in 12200 s
        birth_velocity_std: 7.1
        speed: 7.8
        still_share: 0.74
        length: 4.56
        width: 1.91
        height: 1.69
        size_spread: 0.1
        birth_density: 5.1e-05  # 933 came in 2528 scans
        birth_position_std: 0.48
        birth_weight: 7.3e-05
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.21
        process_noise: 1.8
        vertical_noise: 0.31
        turn_noise: 0.085
        size_drift: 0.0012
        type_offset: -0.91
        existence_offset: -1.29
        existence_per_range: -0.061
      motorcycle:
        survival: 0.9285  # 38 ended in 519 s
        birth_velocity_std: 5.4
        speed: 6.2
        still_share: 0.72
        length: 2.06
        width: 0.732
        height: 1.47
        size_spread: 0.17
        birth_density: 3.6e-06  # 42 came in 2528 scans
        birth_position_std: 0.46
        birth_weight: 4.8e-06
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.18
        process_noise: 1.6
        vertical_noise: 0.28
        turn_noise: 0.036
        size_drift: 0.0018
        type_offset: -0.34
        existence_offset: -3.33
        existence_per_range: -0.031
      pedestrian:
        survival: 0.9151  # 472 ended in 5328 s
        birth_velocity_std: 1.1
        speed: 1.2
        still_share: 0.32
        length: 0.684
        width: 0.643
        height: 1.74
        birth_density: 4.7e-05  # 513 came in 2528 scans
        birth_position_std: 0.31
        birth_weight: 2.8e-05
        motion: walks  # some stand still
        position_drift: 0.16
        process_noise: 0.44
        vertical_noise: 0.37
        turn_noise: 0.49
        size_drift: 0.0023
        type_offset: -0.34
        existence_offset: -2.54
        existence_per_range: -0.037
      trailer:
        survival: 0.9503  # 22 ended in 442 s
        birth_velocity_std: 2.4
        speed: 3.3
        still_share: 0.82
        length: 9.46
        width: 2.69
        height: 3.76
        size_spread: 0.42
        birth_density: 1.4e-06  # 26 came in 2528 scans
        birth_position_std: 1.5
        birth_weight: 2.0e-05
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.4
        process_noise: 0.21
        vertical_noise: 0.54
        turn_noise: 0.11
        size_drift: 0.0018
        type_offset: 0.98
        existence_offset: -3.25
        existence_per_range: -0.021
      truck:
        survival: 0.9379  # 120 ended in 1879 s
        birth_velocity_std: 5.7
        speed: 7.1
        still_share: 0.75
        length: 6.42
        width: 2.36
        height: 2.62
        size_spread: 0.25
        birth_density: 6.7e-06  # 127 came in 2528 scans
        birth_position_std: 0.65
        birth_weight: 1.8e-05
        motion: drives  # it is long, and does not move sideways
        position_drift: 0.26
        process_noise: 3.4
        vertical_noise: 0.39
        turn_noise: 0.08
        size_drift: 0.0016
        type_offset: 0.3
        existence_offset: -2.07
        existence_per_range: -0.051

# The experiment of Baisa and Wallace, with the clutter of the authors' recorded run.
/**:
  ros__parameters:
    filter: phd
    rate: 1.0
    frame: map
    latency: 0.5
    sensor_timeout: 5.0
    types: [type1, type2, type3, type4]
    detectors: [type1, type2, type3, type4]
    confusion: 0.6
    # The paper reports each frame's estimates and nothing more.
    confirmation_time: 0.0
    coast_time: 0.0
    # Read by `filter: fused` alone.
    confused_share: 0.25  # each detector confuses one of the four targets of each other type
    confused_rate_trials: 20.0
    evidence_time: 200.0
    forget_time: 6.0
    occlusion_rate: 0.0
    startup_births: 100.0
    all_types:
      process_noise: 5.0
      survival: 0.99
      birth_weight: 3.0e-6
      birth_position_std: 14.142135623730951  # a variance of 200
      birth_velocity_std: 10.0
    all_detectors:
      measurement_noise: 6.0
      clutter_density: 3.3333333333333335e-7  # 3 in a scan over 3000 m x 3000 m
    detector:
      type1: {detection_probability: {type1: 0.90}}
      type2: {detection_probability: {type2: 0.92}}
      type3: {detection_probability: {type3: 0.92}}
      type4: {detection_probability: {type4: 0.91}}

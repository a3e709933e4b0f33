# The simulator demo: the paper's scenario, with more clutter and with labels that coast.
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
    # One miss hides a target from a PHD filter, so its label carries on for two scans.
    confirmation_time: 0.0
    coast_time: 2.0
    # Read by `filter: fused` alone.
    confused_share: 0.25  # each detector confuses one of the four targets of each other type
    confused_rate_trials: 20.0
    evidence_time: 200.0
    forget_time: 6.0
    occlusion_rate: 0.0
    startup_births: 100.0
    all_types:
      # As the targets really behave, where the paper's filter assumes 5.0, 0.99 and 10.0.
      process_noise: 2.4
      survival: 0.998
      birth_velocity_std: 5.0
      birth_weight: 3.0e-6
      birth_position_std: 14.142135623730951  # a variance of 200
      birth_density: 4.0e-9
    all_detectors:
      measurement_noise: 6.0
      clutter_density: 1.1111111111111112e-6  # 10 in a scan over 3000 m x 3000 m
    detector:
      type1: {detection_probability: {type1: 0.90}}
      type2: {detection_probability: {type2: 0.92}}
      type3: {detection_probability: {type3: 0.92}}
      type4: {detection_probability: {type4: 0.91}}

# One multi-class image detector, such as YOLO, split by class. Set `rate` to the camera's.
# Boxes may be in pixels or from 0 to 1, and scores are from 0 to 1.
/**:
  ros__parameters:
    filter: fused
    space: image
    rate: 30.0
    latency: 0.1
    types: [person, bicycle, car]
    detectors: [person, bicycle, car]
    confusion: 0.02
    coast_time: 0.0  # raise it to publish hidden objects too
    forget_time: 3.0  # a hidden object gets its id back within this
    evidence_time: 3.0
    keep_threshold: 0.4
    heavy_tails: 0.2
    occlusion_rate: 0.45
    occlusion_time: 3.0
    startup_births: 30.0
    existence_per_presence: 0.2
    existence_per_score: 1.7
    existence_per_shortfall: 2.0  # 0 publishes weak boxes that never move too
    all_types:
      survival: 0.95
      existence_offset: 0.4
      # In pixels, for `phd`, `independent` and `space: ground`.
      process_noise: 400.0
      birth_weight: 1.0e-4
      birth_position_std: 10.0
      birth_velocity_std: 150.0
      size_drift: 0.5
    all_detectors:
      topic: detections
      message: Detection2DArray
      min_score: 0.1
      detection_probability: 0.75
      score_midpoint: 0.56  # lower it for a detector that is shy of high scores
      score_slope: 6.7
      typical_score: 0.85
      noise_per_score: -2.5
      # In pixels, likewise.
      measurement_noise: 5.0
      clutter_density: 1.0e-7
    detector:
      # COCO's names and numbers.
      person: {classes: [person, "0"]}
      bicycle: {classes: [bicycle, "1"]}
      car: {classes: [car, "2"]}

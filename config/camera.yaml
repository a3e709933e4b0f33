# One multi-class image detector, such as YOLO, split by class. Lengths are in pixels.
# These are starting values: `ntype-phd calibrate BAG --config camera` fits them to your camera.
/**:
  ros__parameters:
    filter: fused
    rate: 30.0
    latency: 0.1
    types: [person, bicycle, car]
    detectors: [person, bicycle, car]
    confusion: 0.05
    evidence_time: 3.0
    forget_time: 1.5
    all_types:
      process_noise: 400.0
      survival: 0.8
      birth_weight: 1.0e-4
      birth_position_std: 10.0
      birth_velocity_std: 150.0
      size_drift: 0.5  # boxes grow as objects come nearer
    all_detectors:
      topic: detections
      message: Detection2DArray
      min_score: 0.25
      detection_probability: 0.85
      measurement_noise: 5.0
      clutter_density: 1.0e-7
    detector:
      # COCO's names and numbers.
      person: {classes: [person, "0"]}
      bicycle: {classes: [bicycle, "1"]}
      car: {classes: [car, "2"]}

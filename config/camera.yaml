# One multi-class image detector, such as YOLO, split by class. Lengths are in pixels.
/**:
  ros__parameters:
    filter: phd
    rate: 30.0
    latency: 0.1
    types: [person, bicycle, car]
    detectors: [person, bicycle, car]
    confusion: 0.05
    all_types:
      process_noise: 400.0
      survival: 0.8
      birth_weight: 1.0e-4
      birth_position_std: 10.0
      birth_velocity_std: 150.0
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

# Three PointRCNN lidar detectors on a car, as in the KITTI tracking benchmark.
/**:
  ros__parameters:
    filter: phd
    rate: 10.0
    frame: odom
    latency: 0.1
    types: [car, pedestrian, cyclist]
    detectors: [car, pedestrian, cyclist]
    coast_time: 0.2
    all_types: {survival: 0.9, birth_weight: 1.0e-4, birth_position_std: 0.5}
    type:
      car: {process_noise: 6.0, birth_velocity_std: 10.0}
      pedestrian: {process_noise: 3.0, birth_velocity_std: 1.5}
      cyclist: {process_noise: 3.0, birth_velocity_std: 4.0}
    all_detectors: {measurement_noise: 0.2, clutter_density: 2.0e-4, min_score: 2.0}
    detector:
      car:
        topic: /detections/car
        detection_probability: {car: 0.85, pedestrian: 0.01, cyclist: 0.01}
      pedestrian:
        topic: /detections/pedestrian
        detection_probability: {car: 0.01, pedestrian: 0.79, cyclist: 0.42}
      cyclist:
        topic: /detections/cyclist
        detection_probability: {car: 0.01, pedestrian: 0.06, cyclist: 0.8}

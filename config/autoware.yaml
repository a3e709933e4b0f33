# In the place of Autoware's multi_object_tracker, behind its lidar detector. Each of Autoware's
# labels is a type. The values are physical guesses: `ntype-phd calibrate` fits them to your bags.
/**:
  ros__parameters:
    filter: fused
    rate: 10.0
    frame: map
    publish_objects: true
    predict_to_current_time: true
    coast_time: 0.5
    types: [car, pedestrian, truck, bus, trailer, motorcycle, bicycle, unknown, animal, hazard,
            over_drivable, under_drivable]
    confusion: 0.01
    all_types:
      motion: walks
      survival: 0.9
      birth_density: 1.0e-5
      position_drift: 0.2
      still_share: 0.6
      process_noise: 3.0
      birth_velocity_std: 10.0
    type:
      # With a low turn_noise, a turn goes into the yaw rate within a second or two.
      car: {motion: drives, turn_noise: 0.1, length: 4.4, width: 1.8, height: 1.6}
      truck: {motion: drives, turn_noise: 0.1, length: 7.0, width: 2.4, height: 2.8, size_spread: 0.35}
      bus: {motion: drives, turn_noise: 0.1, length: 11.0, width: 2.7, height: 3.3, process_noise: 2.0}
      trailer: {motion: drives, turn_noise: 0.1, length: 11.0, width: 2.7, height: 3.6,
                size_spread: 0.35, process_noise: 2.0}
      motorcycle: {motion: drives, turn_noise: 0.15, length: 2.1, width: 0.8, height: 1.5, process_noise: 4.0}
      bicycle: {motion: drives, turn_noise: 0.15, length: 1.7, width: 0.6, height: 1.5,
                process_noise: 2.0, birth_velocity_std: 4.0}
      pedestrian: {length: 0.7, width: 0.7, height: 1.7, process_noise: 2.0, birth_velocity_std: 1.5,
                   position_drift: 0.05, still_share: 0.3}
      # These have no typical size.
      animal: {birth_velocity_std: 3.0}
      unknown: {process_noise: 1.5, birth_velocity_std: 3.0}
      hazard: {process_noise: 1.0, birth_velocity_std: 1.0}
      over_drivable: {process_noise: 1.0, birth_velocity_std: 1.0}
      under_drivable: {process_noise: 1.0, birth_velocity_std: 1.0}
    all_detectors:
      # Not .../detection/objects: with real sensors, that comes out of Autoware's tracker.
      topic: /perception/object_recognition/detection/centerpoint/objects
      message: DetectedObjects
      measurement_noise: 0.3
      clutter_density: 5.0e-5
    detector:
      car: {detection_probability: {car: 0.85, truck: 0.15}}
      truck: {detection_probability: {truck: 0.75, car: 0.05, bus: 0.15, trailer: 0.2}}
      bus: {detection_probability: {bus: 0.8, truck: 0.05}}
      trailer: {detection_probability: {trailer: 0.7, truck: 0.05}}
      motorcycle: {detection_probability: {motorcycle: 0.75, bicycle: 0.15}}
      bicycle: {detection_probability: {bicycle: 0.75, motorcycle: 0.15, pedestrian: 0.03}}
      pedestrian: {detection_probability: {pedestrian: 0.8, bicycle: 0.15}}
      # A cluster's centre moves as more or less of it is seen.
      unknown: {detection_probability: {unknown: 0.8}, measurement_noise: 0.5, size_noise: 0.3}

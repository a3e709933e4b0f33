"""A camera as a sensor of objects on the ground. Start at `sensor`."""

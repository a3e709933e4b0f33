"""Objects on the ground: a centre that stands or moves, and an upright box."""

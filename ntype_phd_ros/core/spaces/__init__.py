"""Where objects live: their states, how they move, and how they are published."""

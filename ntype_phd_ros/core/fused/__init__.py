"""The fused filter: one component for each object, updated by every detector. See docs/fused.md."""

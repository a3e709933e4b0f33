"""The fused filter's output stage. It reads beliefs and never changes them."""

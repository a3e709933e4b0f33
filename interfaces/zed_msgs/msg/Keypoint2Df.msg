float32[2] kp

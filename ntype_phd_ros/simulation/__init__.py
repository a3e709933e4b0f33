"""Made-up scenes and their detectors: the paper's scenario, and a street."""

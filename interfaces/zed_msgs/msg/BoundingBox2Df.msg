Keypoint2Df[4] corners

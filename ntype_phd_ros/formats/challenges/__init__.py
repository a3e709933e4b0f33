"""The text files of the tracking challenges: MOTChallenge's and KITTI's. They count in frames."""

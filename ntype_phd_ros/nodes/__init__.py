"""Thin rclpy shells around the pipeline and the tools."""

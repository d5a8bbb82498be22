"""Cameras and network streams as sequences, read as they come."""

RECEIVER_THREAD = "mottrack-receiver"

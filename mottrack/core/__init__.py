"""Boxes, frames, detections, tracks, parameters, errors and the registry."""

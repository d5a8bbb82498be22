"""Tracking with occlusion segmentation by skeleton point assignment (Ding and Zhang 2012)."""

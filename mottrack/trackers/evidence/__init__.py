"""The one place that judges detections."""

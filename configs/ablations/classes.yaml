# KITTI's cars and pedestrians, tracked together and each alone.
# Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - &kitti
    set: together
    path: ${MOTTRACK_DATA}/kitti
    detections: det/det_classes.csv
    ground_truth: gt/label.txt
  - {<<: *kitti, set: cars, classes: [Car]}
  - {<<: *kitti, set: pedestrians, classes: [Pedestrian]}
trackers: [bis-pf, dcem]
evaluation: {by_class: true}

# The candidates among which benchmarks/leave_one_out.py chooses. None of them is the default.
# Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - {set: mot17, path: "${MOTTRACK_DATA}/mot17"}
  - {set: mot17-sdp, path: "${MOTTRACK_DATA}/mot17", detections: det/det_sdp.txt}
  - {set: dancetrack, path: "${MOTTRACK_DATA}/dancetrack"}
  - {set: kitti, path: "${MOTTRACK_DATA}/kitti"}
  - {set: kitti-pointrcnn, path: "${MOTTRACK_DATA}/kitti", detections: det/det_pointrcnn.txt}
  - {set: mot15, path: "${MOTTRACK_DATA}/mot15"}
  - {set: mot15-frcnn, path: "${MOTTRACK_DATA}/mot15", detections: det/det_frcnn.txt}
trackers:
  - {name: bis-pf, grid: {confirmation: [1.5, 3.5], coast_seconds: [0.2, 0.7]}}
  - {name: dcem, grid: {outlier: [4.5, 6.5], continuity: [0.4, 1.0]}}
seeds: 1

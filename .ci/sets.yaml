# The accuracy gate on short sequences of the sets besides MOT15.
# After a deliberate change, rerun with --write-gate .ci/sets-gate.json.
sequences:
  - {set: mot17, path: "${MOTTRACK_DATA}/mot17/MOT17-09"}
  - {set: mot17, path: "${MOTTRACK_DATA}/mot17/MOT17-13"}
  - {set: mot17-sdp, path: "${MOTTRACK_DATA}/mot17/MOT17-10", detections: det/det_sdp.txt}
  - {set: mot17-sdp, path: "${MOTTRACK_DATA}/mot17/MOT17-13", detections: det/det_sdp.txt}
  - {set: dancetrack, path: "${MOTTRACK_DATA}/dancetrack/dancetrack0026"}
  - {set: dancetrack, path: "${MOTTRACK_DATA}/dancetrack/dancetrack0073"}
  - {set: kitti, path: "${MOTTRACK_DATA}/kitti/0000"}
  - {set: kitti, path: "${MOTTRACK_DATA}/kitti/0002"}
  - {set: kitti, path: "${MOTTRACK_DATA}/kitti/0014"}
  - {set: kitti-pointrcnn, path: "${MOTTRACK_DATA}/kitti/0000", detections: det/det_pointrcnn.txt}
  - {set: kitti-pointrcnn, path: "${MOTTRACK_DATA}/kitti/0012", detections: det/det_pointrcnn.txt}
  - {set: kitti-pointrcnn, path: "${MOTTRACK_DATA}/kitti/0014", detections: det/det_pointrcnn.txt}
trackers: [bis-pf, spa, npf, dcem, rbpf]
seeds: 3

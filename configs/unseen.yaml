# A detector that no default was chosen with: YOLOX-Nano, on the sequences that have frames.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` and `onnx` extras.
sequences:
  - path: ${MOTTRACK_DATA}/mot15/PETS09-S2L1
    detector: &nano {name: onnx, params: {model: "${MOTTRACK_DATA}/models/yolox_nano.onnx"}}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Stadtmitte", detector: *nano}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Campus", detector: *nano}
  - {path: "${MOTTRACK_DATA}/mot17/MOT17-09", detector: *nano}
  - {path: "${MOTTRACK_DATA}/mot17/MOT17-11", detector: *nano}
trackers: [bis-pf, dcem, sort, bytetrack, ocsort, botsort, cbiou]
seeds: 1

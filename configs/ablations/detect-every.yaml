# YOLOX-Nano on every nth frame; `python -m benchmarks.detect_every` charts this run.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` and `onnx` extras.
sequences:
  - &fixed
    path: ${MOTTRACK_DATA}/mot17/MOT17-09
    detector: {name: onnx, params: {model: "${MOTTRACK_DATA}/models/yolox_nano.onnx"}}
    set: n1
  - &moving {<<: *fixed, path: "${MOTTRACK_DATA}/mot17/MOT17-11"}
  - {<<: *fixed, set: n2, detect_every: 2}
  - {<<: *moving, set: n2, detect_every: 2}
  - {<<: *fixed, set: n3, detect_every: 3}
  - {<<: *moving, set: n3, detect_every: 3}
  - {<<: *fixed, set: n5, detect_every: 5}
  - {<<: *moving, set: n5, detect_every: 5}
  - {<<: *fixed, set: n10, detect_every: 10}
  - {<<: *moving, set: n10, detect_every: 10}
  - {<<: *fixed, set: n15, detect_every: 15}
  - {<<: *moving, set: n15, detect_every: 15}
trackers: [bis-pf, npf, rbpf, spa, dcem, {name: pf, pixels: false}, botsort]

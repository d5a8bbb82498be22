# The ablation of dcem.yaml in short, with the Faster R-CNN detections. Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - {path: "${MOTTRACK_DATA}/mot15/PETS09-S2L1", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Stadtmitte", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Campus", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/ADL-Rundle-6", detections: det/det_frcnn.txt}
trackers:
  - dcem
  - dcem-base
  - {name: dcem, label: no-occlusion, params: {occlusion: 0}}
  - {name: dcem, label: no-size-prior, params: {size_prior: false}}
  - {name: dcem, label: no-adapt, params: {adapt: false}}

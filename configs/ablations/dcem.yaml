# What each part of dcem contributes, with an old detector and a modern one. Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - {set: mot15, path: "${MOTTRACK_DATA}/mot15"}
  - {set: kitti-pointrcnn, path: "${MOTTRACK_DATA}/kitti", detections: det/det_pointrcnn.txt}
trackers:
  - dcem
  # The base, with each addition alone.
  - dcem-base
  - {name: dcem-base, label: base+four-point, params: {appearance_weight: 0.8}}
  - {name: dcem-base, label: base+merging, params: {merge: true}}
  # The whole, without one part.
  - {name: dcem, label: no-four-point, params: {appearance_weight: 0}}
  - {name: dcem, label: no-change, params: {appearance_change: 0}}
  - {name: dcem, label: no-merging, params: {merge: false}}
  - {name: dcem, label: no-learnt-metric, params: {learn_appearance: false}}
  - {name: dcem, label: no-bands, params: {appearance_params: {banded: false}}}
  - {name: dcem, label: no-acceleration, params: {acceleration: 0}}
  - {name: dcem, label: no-presence, params: {presence: 0}}
  - {name: dcem, label: no-occlusion, params: {occlusion: 0}}
  - {name: dcem, label: no-stillness, params: {stillness: 0}}
  - {name: dcem, label: no-size-prior, params: {size_prior: false}}
  - {name: dcem, label: no-doubt-doubles, params: {doubt_doubles: false}}
  - {name: dcem, label: no-extension, params: {extend_seconds: 0}}
  - {name: dcem, label: no-merge-border, params: {merge_border: 0}}
  - {name: dcem, label: no-continuity, params: {continuity: 0}}
  - {name: dcem, label: no-calibration, params: {calibrate: false}}
  - {name: dcem, label: from-tracklets, params: {start: tracklets}}
  - {name: dcem, label: no-adapt, params: {adapt: false}}

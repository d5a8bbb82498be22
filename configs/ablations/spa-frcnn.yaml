# As spa.yaml, with the Faster R-CNN detections.
sequences:
  - {path: "${MOTTRACK_DATA}/mot15/PETS09-S2L1", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Stadtmitte", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Campus", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/ADL-Rundle-6", detections: det/det_frcnn.txt}
trackers:
  - pf
  - {name: spa, label: spa-none, params: {segmentation: none}}
  - {name: spa, label: spa-kmeans, params: {segmentation: kmeans}}
  - spa
seeds: 1

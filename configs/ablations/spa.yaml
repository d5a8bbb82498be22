# What the segmentation adds: spa against pf, and against itself with K-means or with no segmentation.
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
  - ${MOTTRACK_DATA}/mot15/TUD-Stadtmitte
  - ${MOTTRACK_DATA}/mot15/TUD-Campus
  - ${MOTTRACK_DATA}/mot15/ADL-Rundle-6
trackers:
  - pf
  - {name: spa, label: spa-none, params: {segmentation: none}}
  - {name: spa, label: spa-kmeans, params: {segmentation: kmeans}}
  - spa
seeds: 1

# Ding and Zhang 2012, table 4, view 1: four ways to handle occlusion on PETS 2009 S2.L1.
# Compare the columns SmithFP, SmithFN, SmithMultiTracker and SmithMultiObject of metrics.csv.
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
trackers:
  - {name: spa, label: histogram, params: {preset: paper, appearance: histogram, segmentation: none}}
  - {name: spa, label: template, params: {preset: paper, segmentation: none}}
  - {name: spa, label: template-kmeans, params: {preset: paper, segmentation: kmeans}}
  - {name: spa, label: template-spa, params: {preset: paper}}
seeds: 10

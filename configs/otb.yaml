# One marked target: Dudek, Girl, Crossing, Man and Couple from OTB. Needs MOTTRACK_DATA (docs/data.md).
# `nano` needs its two model files there too. Read AUC, Precision20 and RMS in metrics.csv.
sequences:
  - ${MOTTRACK_DATA}/otb
trackers:
  - rbpf
  - npf
  - name: nano
    params:
      backbone: ${MOTTRACK_DATA}/models/nanotrackv2_backbone_sim.onnx
      head: ${MOTTRACK_DATA}/models/nanotrackv2_head_sim.onnx
seeds: 5

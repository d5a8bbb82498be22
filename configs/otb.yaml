# One marked target, from OTB. Needs MOTTRACK_DATA (docs/data.md), with `nano`'s two model files.
# Read AUC, Precision20 and RMS in metrics.csv.
sequences:
  - {set: otb, path: "${MOTTRACK_DATA}/otb"}  # Dudek, Girl, Crossing, Man, Couple
  - {set: hard, path: "${MOTTRACK_DATA}/otb-hard"}  # Jogging-1, Human8
trackers:
  - rbpf
  - npf
  - name: nano
    params:
      backbone: ${MOTTRACK_DATA}/models/nanotrackv2_backbone_sim.onnx
      head: ${MOTTRACK_DATA}/models/nanotrackv2_head_sim.onnx
seeds: 5

# One marked target: Dudek, Girl, Crossing, Man and Couple from OTB. Needs MOTTRACK_DATA (docs/data.md).
# Read AUC, Precision20 and RMS in metrics.csv.
sequences:
  - ${MOTTRACK_DATA}/otb
trackers: [rbpf, npf]
seeds: 5

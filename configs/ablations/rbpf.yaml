# What the learning and the coefficient filter add, on the four short OTB sequences.
sequences:
  - ${MOTTRACK_DATA}/otb/Girl
  - ${MOTTRACK_DATA}/otb/Man
  - ${MOTTRACK_DATA}/otb/Crossing
  - ${MOTTRACK_DATA}/otb/Couple
trackers:
  - rbpf
  - ivt
  - rbpf-static
seeds: 3

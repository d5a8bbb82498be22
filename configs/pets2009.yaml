# BIS-PF against the plain particle filter and ByteTrack, on PETS09-S2L1 with the public detections.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
trackers: [bis-pf, pf, bytetrack]
seeds: 3

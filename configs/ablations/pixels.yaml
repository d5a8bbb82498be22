# What the pixels add, with a detection on every frame and on every tenth.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - {set: every-frame, path: "${MOTTRACK_DATA}/mot15"}
  - {set: every-frame, path: "${MOTTRACK_DATA}/mot17/MOT17-09"}
  - {set: every-frame, path: "${MOTTRACK_DATA}/mot17/MOT17-11"}
  - {set: every-tenth, path: "${MOTTRACK_DATA}/mot17/MOT17-09", detect_every: 10}
  - {set: every-tenth, path: "${MOTTRACK_DATA}/mot17/MOT17-11", detect_every: 10}
trackers:
  - bis-pf
  - npf
  - rbpf
  - spa
  - dcem
  - {name: pf, pixels: false}  # without pixels, the four filters are this one
  - {name: dcem, pixels: false}
  - botsort
seeds: 3

# Merging and gap filling on other trackers' output. Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - ${MOTTRACK_DATA}/mot15
trackers:
  - bytetrack
  - {name: bytetrack, link: true}
  - {label: CEM, results: "${MOTTRACK_DATA}/results/cem"}
  - {label: CEM+link, results: "${MOTTRACK_DATA}/results/cem", link: true}

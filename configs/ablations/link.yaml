# Merging and gap filling on another program's output. Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - ${MOTTRACK_DATA}/mot15
trackers:
  - {label: CEM, results: "${MOTTRACK_DATA}/results/cem"}
  - {label: CEM+link, results: "${MOTTRACK_DATA}/results/cem", link: true}

# The accuracy gate on real footage. After a deliberate change, rerun with --write-gate .ci/mot15-gate.json.
sequences:
  - ${MOTTRACK_DATA}/mot15
trackers: [bis-pf, spa, npf, dcem, rbpf]
seeds: 3

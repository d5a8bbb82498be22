# The accuracy gate that needs no data. After a deliberate change, rerun with --write-gate .ci/synthetic-gate.json.
sequences:
  - {synthetic: crowd, name: square, targets: 8, frames: 150, seed: 11}
  - {synthetic: crowd, name: slow-camera, targets: 6, frames: 100, fps: 8, seed: 12}
trackers: [bis-pf, spa, npf, dcem, rbpf]
seeds: 3

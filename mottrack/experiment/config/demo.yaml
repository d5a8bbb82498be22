# The demo that `mottrack run` runs without a config: synthetic walkers, so nothing is downloaded.
sequences:
  - {synthetic: crowd, name: quiet-square, targets: 4, frames: 120, width: 480, seed: 1}
  - {synthetic: crowd, name: busy-square, targets: 8, frames: 120, width: 480, seed: 2}
trackers:
  - bis-pf
  - pf
seeds: 3

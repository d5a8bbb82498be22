# What `mottrack run` does without a config: the five trackers on synthetic walkers. Nothing is downloaded.
sequences:
  - {synthetic: crowd, name: quiet-square, targets: 4, frames: 70, fps: 10, width: 400, seed: 1}
  - {synthetic: crowd, name: busy-square, targets: 6, frames: 70, fps: 10, width: 400, seed: 2}
  - {synthetic: crowd, name: rush-hour, targets: 9, frames: 70, fps: 10, width: 400, seed: 3}
trackers: [bis-pf, spa, npf, dcem, rbpf]
seeds: 3

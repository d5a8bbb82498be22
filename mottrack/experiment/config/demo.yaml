# What `mottrack run` does without a config: the five trackers on synthetic walkers. Nothing is downloaded.
sequences:
  - {synthetic: crowd, name: quiet-square, targets: 4, frames: 60, fps: 7, width: 400, seed: 1}
  - {synthetic: crowd, name: rush-hour, targets: 12, frames: 60, fps: 7, width: 400, seed: 3}
  - {synthetic: crowd, name: poor-detector, targets: 7, frames: 60, fps: 7, width: 400, seed: 2,
     noise: 0.08, misses: 0.2, clutter: 1}
trackers: [bis-pf, spa, npf, dcem, rbpf]
seeds: 3

# Run this with `mottrack run --config FILE`. Paths are relative to this file; ${VAR} and ~ are expanded.
sequences:
  - {synthetic: crowd, frames: 100}    # replace it with your own footage:
  # - data/PETS09-S2L1                 # a MOT or OTB folder, or a folder of those
  # - {path: clip.mp4, detections: clip-det.txt, ground_truth: clip-gt.txt}
  # - clip.mp4                         # the background detector finds what moves before a fixed camera
  # - {path: clip.mp4, detector: {name: onnx, params: {model: yolox-nano}}}
  # - {path: clip.mp4, boxes: [[120, 80, 40, 90]]}    # follow these (x, y, width, height) from frame 1

trackers:                              # `mottrack list` names them; `mottrack list NAME` shows parameters
  - bis-pf
  - pf
  # - {name: bis-pf, label: bis-pf-paper, params: {preset: paper}}
  # - {name: bis-pf, grid: {particles: [100, 400]}}
  # - {name: bis-pf, link: true}       # merge tracks and fill gaps afterwards
  # - {label: theirs, results: their-tracks/}

seeds: 3                               # seeds 0, 1 and 2; a deterministic tracker runs once

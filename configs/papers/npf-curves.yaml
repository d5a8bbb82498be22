# Figures 1, 2 and 4 of the NPF paper: BoxError against a fixed σ, against N_eff, and against p.
# As there, on a head and on a walker.
sequences:
  - ${MOTTRACK_DATA}/otb/Girl
  - ${MOTTRACK_DATA}/otb/Crossing
trackers:
  - name: pf
    params: {preset: paper, particles: 40, appearance: kernel-histogram, box_motion: autoregressive}
    grid: {sigma: [0.001, 0.02, 0.07, 0.2]}
  - {name: npf, label: n-eff-2-5, params: {preset: paper, n_eff_low: 0.05, n_eff_high: 0.125}}
  - {name: npf, label: n-eff-5-10, params: {preset: paper, n_eff_low: 0.125, n_eff_high: 0.25}}
  - {name: npf, label: n-eff-15-20, params: {preset: paper}}
  - {name: npf, label: n-eff-30-35, params: {preset: paper, n_eff_low: 0.75, n_eff_high: 0.875}}
  - {name: npf, params: {preset: paper}, grid: {start_likelihood: [0.01, 0.5]}}
seeds: 10

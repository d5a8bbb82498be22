# Figure 2 of the RBPF paper: against IVT and a static basis on Dudek. The report draws the RMS curves.
sequences:
  - ${MOTTRACK_DATA}/otb/Dudek
trackers:
  - {name: rbpf, params: {preset: paper}}
  - {name: ivt, params: {preset: paper}}
  - {name: rbpf-static, params: {preset: paper}}
seeds: 10

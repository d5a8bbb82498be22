# The candidates among which benchmarks/leave_one_out.py chooses. None of them is the default.
# Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - ${MOTTRACK_DATA}/mot15
trackers:
  - name: dcem
    grid:
      outlier: [4.5, 6.5]
      presence: [0.3, 0.9]
      stillness: [0.7, 2.1]
      appearance_change: [1.5, 4.5]

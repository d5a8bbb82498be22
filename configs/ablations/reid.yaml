# What re-identification adds, on the sequences that have frames. Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - {set: det, path: "${MOTTRACK_DATA}/mot15"}
  - {set: det, path: "${MOTTRACK_DATA}/mot17/MOT17-09"}
  - {set: det, path: "${MOTTRACK_DATA}/mot17/MOT17-11"}
  - {set: other, path: "${MOTTRACK_DATA}/mot15", detections: det/det_frcnn.txt}
  - {set: other, path: "${MOTTRACK_DATA}/mot17/MOT17-09", detections: det/det_sdp.txt}
  - {set: other, path: "${MOTTRACK_DATA}/mot17/MOT17-11", detections: det/det_sdp.txt}
trackers:
  - bis-pf
  - {name: bis-pf, label: bis-pf+reid, params: &reid {reid: "${MOTTRACK_DATA}/models/person-reidentification-retail-0287.onnx"}}
  - dcem
  - {name: dcem, label: dcem+reid, params: *reid}
seeds: 3

import io
import json
import zipfile

import pytest

BOXES = {1: (100, 50, 200, 100), 3: (150, 50, 200, 100)}  # of the car with id 7, zero-based, by frame


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="boxes.txt"):
        """Text, bytes, or for a folder a dict of those by name."""
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            for inner, one in content.items():
                write_file(one, f"{name}/{inner}")
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(scope="session")
def zipped():
    def pack(files, method=zipfile.ZIP_DEFLATED):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in files.items():
                archive.writestr(zipfile.ZipInfo(name), text, method)
        return buffer.getvalue()

    return pack


def rows(template):
    """A text for each box, from an f-string's worth of its numbers."""
    return [template(frame, x, y, w, h) for frame, (x, y, w, h) in BOXES.items()]


def lines(template):
    return "".join(f"{line}\n" for line in rows(template))


@pytest.fixture(scope="session")
def samples(zipped):
    """`BOXES` as each program writes them, for an image of 800×400 pixels."""
    cvat = (
        "<annotations><meta><task><id>4</id><size>3</size><start_frame>0</start_frame>"
        '<stop_frame>2</stop_frame></task></meta><track id="7" label="car">\n'
        + lines(
            lambda n, x, y, w, h: f'<box frame="{n - 1}" xtl="{x}" ytl="{y}" xbr="{x + w}" ybr="{y + h}"/>'
        )
        + "</track></annotations>"
    )
    mot = lines(lambda n, x, y, w, h: f"{n},7,{x + 1},{y + 1},{w},{h},1,1,1")
    sink = rows(
        lambda n, x, y, w, h: (
            {"x_min": x, "y_min": y, "x_max": x + w, "y_max": y + h, "class_id": 2, "confidence": 1}
            | {"tracker_id": 7, "class_name": "car", "frame_index": n - 1}
        )
    )
    yolo = dict(rows(lambda n, x, y, w, h: (n, f"1 {(x + w / 2) / 800} {(y + h / 2) / 400} 0.25 0.25 7\n")))
    voc = dict(
        rows(
            lambda n, x, y, w, h: (
                f"{n:06}.xml",
                f"<annotation><object><name>car</name><trackid>7</trackid><bndbox><xmin>{x + 1}</xmin>"
                f"<ymin>{y + 1}</ymin><xmax>{x + w}</xmax><ymax>{y + h}</ymax></bndbox></object>"
                "</annotation>",
            )
        )
    )
    key_frames = rows(
        lambda n, x, y, w, h: {
            "frame": n,
            "enabled": False,
            "x": x / 8,
            "y": y / 4,
            "width": 25,
            "height": 25,
        }
    )
    region = {"framesCount": 3, "labels": ["car"], "sequence": key_frames}
    coco = {
        "images": [{"id": 10 * n, "file_name": f"{n:06}.jpg"} for n in (1, 2, 3)],
        "categories": [{"id": 3, "name": "car"}],
        "annotations": rows(
            lambda n, *box: {"image_id": 10 * n, "bbox": box, "category_id": 3, "track_id": 7}
        ),
    }
    scalabel = rows(
        lambda n, x, y, w, h: {
            "videoName": "road",
            "frameIndex": n - 1,
            "labels": [
                {"id": "7", "category": "car", "box2d": {"x1": x, "y1": y, "x2": x + w - 1, "y2": y + h - 1}}
            ],
        }
    )
    return {
        "MOT": mot,
        "named table": "frame,id,x,y,w,h,label\n"
        + lines(lambda n, x, y, w, h: f"{n},7,{x + 1},{y + 1},{w},{h},car"),
        "OTB": "101,51,200,100\n0,0,0,0\n151,51,200,100\n",
        "VOT": "101,51,301,51,301,151,101,151\nnan,nan,nan,nan\n351,51,351,151,151,151,151,51\n",
        "VOT masks": "m101,51,200,100,0,20000\nm0,0,0,0,0\nm151,51,200,100,0,20000\n",
        "KITTI": lines(
            lambda n, x, y, w, h: f"{n - 1} 7 Car 0 1 -1.5 {x} {y} {x + w} {y + h} 1.5 1.6 4 2 1.7 20 0"
        ),
        "VisDrone": lines(lambda n, x, y, w, h: f"{n},7,{x + 1},{y + 1},{w},{h},1,4,0,{n // 2}"),
        "DarkLabel": lines(lambda n, x, y, w, h: f"{n - 1},car,7,{x + 1},{y + 1},{w},{h}"),
        "DarkLabel images": lines(lambda n, x, y, w, h: f"{n:04}.png,car,7,{x + 1},{y + 1},{w},{h}"),
        "supervision CSV": "\n".join(",".join(map(str, row)) for row in [sink[0], *map(dict.values, sink)]),
        "supervision JSON": json.dumps(sink),
        "CVAT": cvat,
        "CVAT zip": zipped({"annotations.xml": cvat, "images/frame_000000.png": "not read"}),
        "CVAT MOT zip": zipped({"gt/gt.txt": mot, "gt/labels.txt": "car\nbus"}),
        "CVAT COCO zip": zipped({"annotations/instances_default.json": json.dumps(coco)}),
        "CVAT VOC zip": zipped(
            {f"Annotations/{name}": text for name, text in voc.items()}
            | {"labelmap.txt": "car:0,0,0::", "ImageSets/Main/default.txt": "000001"}
        ),
        "CVAT YOLO zip": zipped(
            {f"obj_train_data/frame_{n - 1:06}.txt": text for n, text in yolo.items()}
            | {"obj.names": "bus\ncar\n", "train.txt": "data/obj_train_data/frame_000000.png"}
        ),
        "CVML": "<dataset>"
        + lines(
            lambda n, x, y, w, h: (
                f'<frame number="{n - 1}"><objectlist><object id="7"><box xc="{x + 1 + w / 2}" '
                f'yc="{y + 1 + h / 2}" w="{w}" h="{h}"/></object></objectlist></frame>'
            )
        )
        + "</dataset>",
        "UA-DETRAC": '<sequence><ignored_region><box left="1" top="1" width="9" height="9"/></ignored_region>'
        + lines(
            lambda n, x, y, w, h: (
                f'<frame num="{n}"><target_list><target id="7"><box left="{x + 1}" top="{y + 1}" width="{w}" '
                f'height="{h}"/><attribute vehicle_type="car"/></target></target_list></frame>'
            )
        )
        + "</sequence>",
        "Pascal VOC": voc,
        "COCO": json.dumps(coco),
        "BDD100K": json.dumps(scalabel),
        "Scalabel": json.dumps({"frames": scalabel, "config": {}}),
        "Label Studio": json.dumps(
            [
                {
                    "data": {"video": "a.mp4"},
                    "annotations": [{"result": [{"type": "videorectangle", "value": region}]}],
                }
            ]
        ),
        "Label Studio MIN": json.dumps([{"video": "a.mp4", "box": [region]}]),
        "Ultralytics": {f"road_{n}.txt": text for n, text in yolo.items()} | {"classes.txt": "bus\ncar\n"},
        "Roboflow": {
            "data.yaml": "nc: 2\nnames: ['bus', 'car']\n",
            "train/labels/road_mp4-0001_jpg.rf.0a1b27.txt": yolo[1],
            "valid/labels/road_mp4-0003_jpg.rf.0a1b2c.txt": yolo[3],
        },
    }

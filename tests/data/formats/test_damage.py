"""Whatever is done to a file, reading and scoring it gives a result or a refusal that names it."""

import io
import os
import random
import re
import shutil
import time
import tracemalloc
import warnings
import zipfile

import pytest

from mottrack import InputError, Tracks, evaluate, read_tracks, write_tracks
from mottrack.core.scope import Scope

ROUNDS = int(os.environ.get("MOTTRACK_DAMAGE_ROUNDS", 25))
TOKEN = re.compile(rb'"[^"]*"|[-\w.]+|\[[^][]*\]|\{[^{}]*\}')
WRONG_TYPES = [
    b"null",
    b"true",
    b'"x"',
    b'""',
    b"",
    b"[]",
    b"{}",
    b"[[1]]",
    b'{"a":1}',
    b"NaN",
    b"-1",
    b"0",
    b"0.5",
]
HUGE = [b"99999999", b'"99999999"', b"1e308", b"-1e308", b"1e999", b"9" * 30, b"9" * 5000, b"4294967296"]
DEEP = [
    b"[" * 5000 + b"]" * 5000,
    b'{"a":' * 5000 + b"1" + b"}" * 5000,
    b"<a>" * 5000,
    b"[" * 900 + b"]" * 900,
]
RESULT = Tracks([1, 3], 1, [(100, 50, 200, 100)] * 2)


def damaged(data, chance):
    a, b = sorted(chance.randrange(len(data) + 1) for _ in range(2))
    tokens = list(TOKEN.finditer(data)) or [re.match(b"", data)]
    first, second = sorted(chance.choices(tokens, k=2), key=re.Match.start)
    kind = chance.choice(
        ["cut", "hole", "repeat", "byte", "swap", WRONG_TYPES, WRONG_TYPES, HUGE, HUGE, DEEP]
    )
    if kind == "swap":
        return (
            data[: first.start()]
            + second[0]
            + data[first.end() : second.start()]
            + first[0]
            + data[second.end() :]
        )
    if isinstance(kind, list):
        token = chance.choice(tokens)
        return data[: token.start()] + chance.choice(kind) + data[token.end() :]
    flipped = data[:a] + chance.randbytes(1) + data[a + 1 :]
    return {"cut": data[:a], "hole": data[:a] + data[b:], "repeat": data[:b] + data[a:], "byte": flipped}[
        kind
    ]


def damaged_sample(content, chance, zipped):
    if isinstance(content, dict):
        name = chance.choice(list(content))
        return content | {name: damaged_sample(content[name], chance, zipped)}
    if isinstance(content, bytes) and content.startswith(b"PK") and chance.random() < 0.4:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return zipped(
                damaged_sample({name: archive.read(name) for name in archive.namelist()}, chance, zipped)
            )
    data = damaged(content if isinstance(content, bytes) else content.encode(), chance)
    return damaged(data, chance) if chance.random() < 0.2 else data


@pytest.fixture
def written(tmp_path):
    """Our own files, with their extras."""
    scope = Scope(range(1, 4), [[1, 5, 5, 9, 9]], "KITTI")
    tracks = Tracks(RESULT.frames, 1, RESULT.boxes, 1, 2, class_names={2: "Car"}, scope=scope)
    folders = {format: tmp_path / format for format in ("mot", "cvat", "coco", "kitti")}
    for format, folder in folders.items():
        write_tracks(folder / "own", tracks, format=format)
    return {
        name: {file.name: file.read_bytes() for file in sorted(one.iterdir())}
        for name, one in folders.items()
    }


def test_damage_ends_in_a_result_or_a_refusal_that_names_the_file(samples, written, write, zipped):
    outcomes = set()
    for name, content in (samples | written).items():
        for seed in range(ROUNDS):
            root = write(damaged_sample(content, random.Random(f"{name} {seed}"), zipped), "damaged")
            path, started = root / "own" if name in written else root, time.process_time()
            tracemalloc.start()
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    read_tracks(path, image_size=(800, 400))
                    outcomes.add("read")
                    assert tracemalloc.get_traced_memory()[1] < 2**25, (name, seed)
                    tracemalloc.stop()
                    evaluate(path, RESULT, image_size=(800, 400))
            except InputError as error:
                assert "damaged" in str(error.path), (name, seed, str(error))
                assert tracemalloc.get_traced_memory()[1] < 2**25, (name, seed)
                outcomes.add("refused")
            finally:
                tracemalloc.stop()
            assert time.process_time() - started < 2, (name, seed)
            shutil.rmtree(root) if root.is_dir() else root.unlink()
    assert outcomes == {"read", "refused"}

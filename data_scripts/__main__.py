"""Download, check and unpack MOT15 or OTB sequences into the folder that the configs expect."""

import argparse
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from data_scripts.archives import DamagedArchiveError, check_sha256, unpack
from data_scripts.transfer import download
from mottrack.core.errors import InputError, MottrackError


@dataclass(frozen=True)
class DataSet:
    """`url` holds {name} where each sequence has its own archive. A sequence must match all of `needs`."""

    url: str
    sequences: tuple[str, ...]
    needs: tuple[str, ...]


DATA_SETS = {
    "mot15": DataSet(
        "https://motchallenge.net/data/MOT15.zip",
        ("PETS09-S2L1", "TUD-Stadtmitte", "TUD-Campus", "ADL-Rundle-6"),
        ("img1/*.jpg", "det/det.txt"),
    ),
    "otb": DataSet(
        "http://cvlab.hanyang.ac.kr/tracker_benchmark/seq/{name}.zip",
        ("Dudek", "Girl", "Crossing", "Man", "Couple"),
        ("img/*.jpg", "groundtruth_rect*.txt"),
    ),
}


def main(arguments: list[str] | None = None) -> int:
    """The exit status: 0 done, 1 the transfer or the disk failed, 2 bad input."""
    options = _parser().parse_intermixed_args(arguments)
    try:
        _fetch(options)
    except (MottrackError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("stopped; the same command goes on from here", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m data_scripts", description=__doc__)
    parser.add_argument("data_set", choices=DATA_SETS)
    parser.add_argument("sequences", nargs="*", default=[], help="default: those that the configs use")
    parser.add_argument("--to", type=Path, help="the data folder; default: $MOTTRACK_DATA")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--archive", type=Path, help="unpack this zip file and download nothing")
    source.add_argument("--url", help="another address; {name} stands for the sequence")
    parser.add_argument("--sha256", help="the checksum that the archive must have")
    return parser


def _fetch(options: argparse.Namespace) -> None:
    data_set = DATA_SETS[options.data_set]
    if not (root := options.to or os.environ.get("MOTTRACK_DATA")):
        raise InputError("say where the data goes: pass --to FOLDER, or set MOTTRACK_DATA")
    folder = Path(root).expanduser() / options.data_set
    names = _still_missing(options.sequences or list(data_set.sequences), folder)
    if options.archive and names:
        check_sha256(options.archive, options.sha256)
        unpack(options.archive, names, folder, data_set.needs, need_all=bool(options.sequences))
        return
    by_url: dict[str, list[str]] = {}
    for name in names:
        by_url.setdefault((options.url or data_set.url).replace("{name}", name), []).append(name)
    if options.sha256 and len(by_url) > 1:
        raise InputError("--sha256 checks one archive; name one sequence")
    for url, inside in by_url.items():
        archive = download(url, folder / ".downloads")
        try:
            check_sha256(archive, options.sha256)
            unpack(archive, inside, folder, data_set.needs)
        except DamagedArchiveError as error:
            archive.unlink()
            raise MottrackError(f"{url}: {error.cause}; the download was discarded") from None
        archive.unlink()


def _still_missing(names: list[str], folder: Path) -> list[str]:
    missing = []
    for name in dict.fromkeys(names):
        if not re.fullmatch(r"\w[\w-]*", name, re.ASCII):
            raise InputError(f"'{name}' is not the name of a sequence")
        if os.path.lexists(folder / name):
            print(f"{folder / name} is already there")
        else:
            missing.append(name)
    return missing


if __name__ == "__main__":
    sys.exit(main())

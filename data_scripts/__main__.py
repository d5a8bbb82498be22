"""Download, check and unpack MOT15 or OTB sequences into the folder that the configs expect."""

import argparse
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from data_scripts.archives import DamagedArchiveError, check_sha256, unpack
from data_scripts.frame_rates import MOT15_RATES, tell_of_missing_rates
from data_scripts.transfer import download
from mottrack.core.errors import InputError, MottrackError


@dataclass(frozen=True)
class DataSet:
    """`url` holds {name} where each sequence has its own archive. A sequence must match all of `needs`.

    `rates` are the frames a second of sequences whose archive may not state them.
    """

    url: str
    sequences: tuple[str, ...]
    needs: tuple[str, ...]
    rates: dict[str, float] = field(default_factory=dict)


_OTB = "http://cvlab.hanyang.ac.kr/tracker_benchmark/seq/{name}.zip"
# For a site that may be gone, the address of a copy.
FALLBACKS = {_OTB: f"https://web.archive.org/web/20221118171918id_/{_OTB}"}

DATA_SETS = {
    "mot15": DataSet(
        "https://motchallenge.net/data/MOT15.zip",
        ("PETS09-S2L1", "TUD-Stadtmitte", "TUD-Campus", "ADL-Rundle-6"),
        ("img1/*.jpg", "det/det.txt"),
        MOT15_RATES,
    ),
    "otb": DataSet(
        _OTB,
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
    wanted = options.sequences or list(data_set.sequences)
    names = _still_missing(wanted, folder)
    if options.archive and names:
        check_sha256(options.archive, options.sha256)
        unpack(
            options.archive, names, folder, data_set.needs, data_set.rates, need_all=bool(options.sequences)
        )
    else:
        urls = (
            [options.url] if options.url else list(filter(None, (data_set.url, FALLBACKS.get(data_set.url))))
        )
        archives = [[name] for name in names] if "{name}" in urls[0] else [names] if names else []
        if options.sha256 and len(archives) > 1:
            raise InputError("--sha256 checks one archive; name one sequence")
        for inside in archives:
            working = _download_from_any(urls, inside, folder, data_set, options.sha256)
            urls.insert(0, urls.pop(urls.index(working)))  # a dead site costs minutes of waiting each time
    tell_of_missing_rates([folder / name for name in wanted], data_set.rates)


def _download_from_any(
    urls: list[str], names: list[str], folder: Path, data_set: DataSet, sha256: str | None
) -> str:
    """Unpack these sequences of one archive, and return the address that gave it."""
    for url in urls[:-1]:
        try:
            _download_and_unpack(url, names, folder, data_set, sha256)
        except InputError:
            raise
        except MottrackError as error:
            print(f"note: {error}\nnote: trying another address", file=sys.stderr)
        else:
            return url
    _download_and_unpack(urls[-1], names, folder, data_set, sha256)
    return urls[-1]


def _download_and_unpack(
    url: str, names: list[str], folder: Path, data_set: DataSet, sha256: str | None
) -> None:
    url = url.replace("{name}", names[0])
    archive = download(url, folder / ".downloads")
    try:
        check_sha256(archive, sha256)
        unpack(archive, names, folder, data_set.needs, data_set.rates)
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

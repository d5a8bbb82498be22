"""Print ratios beside their goals. A topic is a module here with `measure()`."""

import argparse
import importlib
import pkgutil
import sys

import benchmarks
from benchmarks import ratio
from mottrack.core.errors import unknown_name

PREFIX = "bench_"


def main():
    modules = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    topics = [name.removeprefix(PREFIX) for name in modules if name.startswith(PREFIX)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"{', '.join(topics)}; by default all")
    parser.add_argument(
        "--only", nargs="+", default=[], metavar="WORD", help="the rows whose names hold all of these words"
    )
    parser.add_argument("--cpu", action="store_true", help="count processor time, as on a busy machine")
    arguments = parser.parse_args()
    for topic in set(arguments.topics) - set(topics):
        parser.error(unknown_name("benchmark", topic, topics))
    if arguments.cpu:
        ratio.count_processor_time()
    verdicts = [one for topic in arguments.topics or topics for one in print_topic(topic, arguments.only)]
    if arguments.only and not verdicts:
        parser.error(f"no row's name holds {' and '.join(arguments.only)}")
    return int("MISSED" in verdicts)


def print_topic(topic, words):
    """Yields the verdict of each line."""
    print(topic, flush=True)
    try:
        for row in importlib.import_module(f"benchmarks.{PREFIX}{topic}").measure():
            if all(word.casefold() in row.name.casefold() for word in words):
                yield from print_row(row)
    except ratio.UnavailableError as reason:
        print(f"  skipped: {reason}")
        yield "skipped"


def print_row(row):
    try:
        for one in row.measure() if isinstance(row, ratio.Row) else [row]:
            print(f"  {one.value:7.2f}  {one.goal:8} {one.verdict:6} {one.name} ({one.detail})", flush=True)
            yield one.verdict
    except ratio.UnavailableError as reason:
        print(f"  skipped {row.name}: {reason}")
        yield "skipped"


if __name__ == "__main__":
    sys.exit(main())

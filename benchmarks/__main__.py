"""Print every ratio: `python -m benchmarks [TOPIC ...]`. A topic is a module here with `measure()`."""

import importlib
import pkgutil
import sys

import benchmarks
from benchmarks.ratio import UnavailableError
from mottrack.core.errors import unknown_name

PREFIX = "bench_"


def main(chosen):
    modules = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    topics = [name.removeprefix(PREFIX) for name in modules if name.startswith(PREFIX)]
    for topic in set(chosen) - set(topics):
        print(unknown_name("benchmark", topic, topics), file=sys.stderr)
        return 2
    missed = False
    for topic in chosen or topics:
        print(topic, flush=True)
        try:
            for ratio in importlib.import_module(f"benchmarks.{PREFIX}{topic}").measure():
                missed |= not ratio.met
                verdict = "ok" if ratio.met else "MISSED"
                print(
                    f"  {ratio.value:7.2f}  {ratio.goal:8} {verdict:6} {ratio.name} ({ratio.detail})",
                    flush=True,
                )
        except UnavailableError as reason:
            print(f"  skipped: {reason}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""`python -m mottrack`."""

import os
import sys

if __name__ == "__main__":
    # `-m` looks for modules in the current folder first, so a run folder's numpy.py would pass for NumPy.
    # Even pathlib might, hence os.path. A clone must stay, since the workers find mottrack in it.
    if sys.path[:1] == [os.getcwd()] and not __file__.startswith(os.path.join(os.getcwd(), "mottrack", "")):  # noqa: PTH109, PTH118
        del sys.path[0]

    from mottrack.cli.main import main

    main()

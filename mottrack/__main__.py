"""`python -m mottrack`."""

from mottrack.cli.main import main

if __name__ == "__main__":
    main()

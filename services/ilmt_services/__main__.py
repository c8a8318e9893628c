"""`python -m ilmt_services` is `ilmt-streaks`."""

from ilmt_services.cli import main

if __name__ == "__main__":
    main()

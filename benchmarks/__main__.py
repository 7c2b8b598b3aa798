import sys

from benchmarks.shadowing import ShadowedError, check_packages


def main() -> int:
    try:
        check_packages()
    except ShadowedError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    from benchmarks import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())

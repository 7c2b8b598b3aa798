import gc
import os
import sys

from benchmarks.shadowing import ShadowedError, check_packages

_WITH_WORKERS = ("run", "tune", "score", "check")
OBJECTS_PER_COLLECTION = 100_000
"""At Python's usual 700, looking for garbage takes a tenth of the time of the imports and of reading a file."""


def main() -> int:
    try:
        check_packages()
    except ShadowedError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    if sys.argv[2:] and sys.argv[1] in _WITH_WORKERS and "--help" not in sys.argv:
        from benchmarks.runner.workers.call import ONE_THREAD
        from benchmarks.runner.workers.isolation import get_ready

        os.environ.update(ONE_THREAD)  # numpy's idle threads would spin beside the workers
        get_ready()
    from benchmarks import cli

    status = cli.main()
    gc.freeze()  # or the interpreter would search all of it for garbage once more as it exits
    return status


if __name__ == "__main__":
    sys.exit(main())

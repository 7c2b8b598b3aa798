import sys

from benchmarks.manual import main

sys.exit(main())

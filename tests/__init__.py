import os

MUTATIONS = int(os.environ.get("TOFBENCH_MUTATIONS", "30"))
"""How many damaged files each reader is given."""

"""The echo track. It is simulated throughout, since the recordings of Fakhreddine et al. are not public."""

from datasets.catalog.entry import Entry
from datasets.simulators.echo import EchoScenario
from datasets.simulators.venues import CORRIDOR, TESTBED

ENTRIES = (
    Entry("sim-echo", "echo", "5 APs and 11 points in heavy multipath, with the true offset", EchoScenario(TESTBED)),
    Entry(
        "sim-echo-estimated",
        "echo",
        "The same samples, with the offset estimated from a survey",
        EchoScenario(TESTBED, estimates_offsets=True),
    ),
    Entry(
        "sim-echo-walk",
        "echo",
        "A walk along 80 m of offices, where 10 APs come and go and change their ACK rate",
        EchoScenario(CORRIDOR, walks=True),
    ),
)

"""Aedes, the broker of Node-RED, on loopback. It speaks only MQTT 3.1.1. `.ci/run` installs it."""

import shutil
import subprocess

from tests.live.mosquitto import HOST, Mosquitto
from tests.support import ROOT

FOLDER = ROOT / ".venv/aedes"
INSTALLED = bool(shutil.which("node")) and (FOLDER / "node_modules/aedes").exists()
SERVER = """
import { createServer } from "node:net"
import { Aedes } from "aedes"

const [host, port, manner] = process.argv.slice(1)
const broker = await Aedes.createBroker()
if (manner === "hangs up") {  // on MQTT 5, as ioBroker's does
  broker.preConnect = (client, packet, done) => packet.protocolVersion === 5 ? done(new Error()) : done(null, true)
}
if (manner === "wants a login") {
  broker.authenticate = (client, user, password, done) => done(null, user === "me")
}
createServer(broker.handle).listen(Number(port), host, () => console.log("running"))
"""


class Aedes(Mosquitto):
    retained_within = 0.3  # a new message can overtake them

    def start(self, manner="answers"):
        words = ["node", "--input-type=module", "--eval", SERVER, HOST, str(self.port), manner]
        self.process = subprocess.Popen(words, cwd=FOLDER, stdout=subprocess.PIPE, text=True)
        with self.process.stdout as said:
            assert said.readline() == "running\n"
        return self

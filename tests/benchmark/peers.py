"""What bmsdbc is compared with: python peers.py NAME LOG DBC. Each prints how many frames it decoded on stderr."""

import json
import sys


def decoded_by_cantools(log, dbc):
    import can
    import cantools

    database = cantools.database.load_file(dbc)
    for frame in can.ASCReader(log):
        yield frame, database.decode_message(frame.arbitration_id, frame.data, decode_choices=False)


def loop(log, dbc):
    return sum(1 for _ in decoded_by_cantools(log, dbc))


def loop_json(log, dbc):
    count = 0
    for frame, signals in decoded_by_cantools(log, dbc):
        record = {"time": frame.timestamp, "id": frame.arbitration_id, "data": frame.data.hex(), "signals": signals}
        sys.stdout.write(json.dumps(record) + "\n")
        count += 1
    return count


def hilspy(log, dbc):
    import hilspy

    with hilspy.open(f"file://{log}", f"dbc:{dbc}") as channel:
        return sum(1 for _ in channel)


if __name__ == "__main__":
    print(f"{globals()[sys.argv[1]](*sys.argv[2:]):,} decoded", file=sys.stderr)

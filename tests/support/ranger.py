"""One end of the ranging example, on GNU Radio's ZeroMQ blocks.

Arguments: ROLE SEND_PORT HEAR_PORT. It needs the example's compiled protocol in its folder, and
prints each range.
"""

import sys
import time

if __name__ == "__main__":
    from gnuradio import gr, uwbchan, zeromq

    sys.path.insert(0, ".")
    from two_way_ranging_protocol import protocol

    role, there, back = sys.argv[1], *(f"tcp://127.0.0.1:{port}" for port in sys.argv[2:])
    graph, own = gr.top_block(), protocol()
    sender, receiver = uwbchan.hrp_tx_c(998.4e6), uwbchan.hrp_rx_c(998.4e6)
    graph.connect(sender, zeromq.push_sink(8, 1, there, 1, True))
    graph.connect(zeromq.pull_source(8, 1, back, 1, True), receiver)
    graph.msg_connect(own, f"{role}_sends", sender, "pdus")
    graph.msg_connect(receiver, "frames", own, f"{role}_hears")
    graph.start()
    while True:
        time.sleep(0.2)
        if role == "tag":
            own.poll(None)
        while own.ranges:
            print("range", own.ranges.pop(0)[0], flush=True)

"""Routes from tables and arrays, and nodes and people that are moved while the room runs."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Network
from reference import LIGHT, assert_same, in_chunks, signal

ROWS = [[0, 1, 2, 1.5, 90], [2, 3, 2, 1.5, 0], [4.5, 3, 5, 1, 45]]
TABLES = {
    "plain": "time_s,x,y,z,heading_deg\n0,1,2,1.5,90\n2,3,2,1.5,0\n4.5,3,5,1,45\n",
    "no header": "0 1 2 1.5 90\n2 3 2 1.5 0\n4.5 3 5 1 45\n",
    "a spreadsheet's": "My walk\r\n\r\nNote;Y (cm);X (cm);Time (ms);Z (m);Yaw (deg)\r\n"
    "door;200;100;0;1,5;90\r\n;200;300;2000;1,5;0\r\n\r\ndesk;500;300;4500;1,0;45\r\n",
    "units below": "t,x,y,z,yaw\ns,mm,mm,mm,rad\n0,1000,2000,1500,1.5707963268\n"
    "2,3000,2000,1500,0\n4.5,3000,5000,1000,0.7853981634\n",
    "an epoch": "# timestamp pos.x pos.y pos.z speed heading_deg\n1734000000.25 1 2 1.5 7 90\n"
    "1734000002.25 3 2 1.5 7 0\n1734000004.75 3 5 1 7 45\n",
}


def room(tag, rate=1e5, **more):
    nodes = {"anchor": {"position": [0, 0, 1]}, "tag": tag, **more.pop("nodes", {})}
    return Network({"model": "lab-fs", "nodes": nodes, **more}, rate)


def assert_follows_the_rows(network):
    for at, position, heading in ((1, [2, 2, 1.5], 45), (9, [3, 5, 1], 45)):
        found = network.settings(node="tag", at=at)
        assert [*found["position"], found["heading_deg"]] == pytest.approx([*position, heading])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_beside_the_file_is_a_route(tmp_path, kind, encoding):
    (tmp_path / "walk.csv").write_bytes(TABLES[kind].encode(encoding))
    nodes = "nodes: {anchor: {position: [0, 0]}, tag: {route: walk.csv}}"
    (tmp_path / "room.yaml").write_text(f"version: 1\n{nodes}")
    assert_follows_the_rows(Network(tmp_path / "room.yaml", 1e6))


def test_an_array_is_a_route():
    names = ("time_s", "x", "y", "z", "heading_deg")
    columns = dict(zip(names, np.transpose(ROWS), strict=True))
    records = np.rec.fromarrays(list(columns.values())[::-1], names=names[::-1])
    for route in (ROWS, np.array(ROWS), columns, records):
        assert_follows_the_rows(room({"route": route}))


def test_routes_from_one_epoch_keep_their_offset(caplog):
    early, late = (
        [[1.7e9 + start, 1, y], [1.7e9 + start + 2, 3, y]] for start, y in ((0, 1), (1, 2))
    )
    network = room({"route": late}, nodes={"other": {"route": early}})
    assert [network.settings(node=name, at=2)["position"][0] for name in ("other", "tag")] == [3, 2]
    assert caplog.text.count("their 1700000000 s is time 0") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,x,y\n0,1,1\n\n1,2,1\n1,3,1\n", "repeats a time, from 1 s to 1 s at line 5"),
        ("time_s,x,y\n0,1,1\n1,200,1\n", "199 m/s before time_s 1, at line 3"),
        ("time_s,x,y\n0,1,1\n1,inf,1\n", "line 3: x is inf"),
        ("time_s,x,y\n0,1,1\n1,far,1\n2,3,1\n", "line 3 has 'far'"),
        ("x y z t\n0 1 1 1 0\n1 2 1 1 0.5\n", "names 4 columns, and its rows have 5"),
        ("time,x,y,z,Z (cm)\n0,1,1,1,100\n", "both 'z' and 'Z .cm.' give z"),
        ("time_s,east,north\n0,1,1\n", "name the columns time_s, x and y"),
        ("time,x,y,yaw\n0,1,1,1.5\n", "the unit of 'yaw' is unclear"),
        ("time,x,y\n173400000000,1,1\n", "name the column time_ms"),
    ],
)
def test_a_bad_table_names_its_line(folder, text, message):
    Path("walk.csv").write_text(text)
    with pytest.raises(ValueError, match=f"node 'tag': walk.csv: .*{message}"):
        room({"route": "walk.csv"})


def test_a_bad_point_of_an_array_or_a_list_is_named():
    with pytest.raises(ValueError, match="runs backwards, from 2 s to 1 s at row 3"):
        room({"route": [[0, 1, 1], [2, 1, 2], [1, 1, 3]]})
    with pytest.raises(ValueError, match="point 2: position is"):
        room({"route": [{"time_s": 0, "position": [1, 1]}, {"time_s": 1, "position": [1]}]})


def test_a_long_route_is_reached_in_one_step_as_point_by_point():
    times = np.arange(400) * 0.07
    route = np.transpose([times, 3 + np.cos(times**1.2), np.sin(times)])
    jumping, stepping = (room({"route": route}, 1e3) for _ in "12")
    for at in np.arange(0, 27):
        stepping.taps("tag", "anchor", at)
    assert_same(*(network.taps("tag", "anchor", 27) for network in (jumping, stepping)))


@pytest.mark.parametrize("body", [{}, {"body_gap": 0.1, "heading_deg": 0}])
def test_a_ramp_is_the_route_that_it_describes(engine, body):
    given = {"room_volume": 90, "engine": engine}
    nodes = {"anchor": {"position": [0, 0, 1]}, "tag": {"position": [3, 0, 1], **body}}
    live, x = Network({"model": "lab-fs", "nodes": nodes}, 1e5, **given), signal(2, 60_000)
    nodes["tag"] = {"route": [[0.1, 3, 0, 1], [0.5, 3.2, 0.4, 1]], **body}
    routed = Network({"model": "lab-fs", "nodes": nodes}, 1e5, **given)
    before = live.process(x[:, :10_000])
    live.configure(node="tag", position=[3.2, 0.4], ramp_s=0.4)
    assert_same(
        np.hstack([before, in_chunks(live, x[:, 10_000:], [7, 9999])]), routed.process(x), 1e-4
    )
    assert live.settings(node="tag", at=0.3)["position"] == pytest.approx([3.1, 0.2, 1])
    assert_same(*(network.taps("tag", "anchor", 0.33) for network in (live, routed)))


@pytest.mark.parametrize("seconds", [0, 0.1])
def test_steps_move_the_fading_on_by_the_distance_walked(seconds):
    routed = room({"route": [[0, 3, 0, 1], [2, 3, 2, 1]]}, room_volume=90)
    live = room({"position": [3, 0, 1]}, room_volume=90)
    for step in range(1, 21):
        live.skip(round(seconds * 1e5))
        live.configure(node="tag", position=[3, step / 10, 1])
        assert_same(live.taps("tag", "anchor"), routed.taps("tag", "anchor", step / 10), 1e-4)
    assert len(live._room.events) == (20 if seconds else 1)


def test_a_jump_makes_no_click_and_arrives_at_its_distance():
    network = room({"position": [3, 0, 1]}, 1e6, model="awgn")
    before = network.process(np.ones((2, 500)))[0]
    network.configure(node="tag", position=[5.02, 0])
    y = np.append(before, network.process(np.ones((2, 2000)))[0])[99:]
    assert np.abs(np.diff(y)).max() < 0.002
    assert y[-1] == pytest.approx(np.exp(-2j * np.pi * 4.5e9 * 5.02 / LIGHT), abs=1e-4)


def test_a_person_steps_into_the_way_and_a_carried_node_faces_the_way_that_it_steps():
    people = {"visitor": {"position": [2, 9]}}
    network = room({"position": [4, 0, 1]}, model="awgn", center_freq=3993.6e6, people=people)
    network.configure(person="visitor", position=[2, 0], time_s=1)
    gains = [abs(network.rays("tag", "anchor", at).gains[0]) for at in (0.5, 1)]
    assert 20 * np.log10(gains) == pytest.approx([0, -10], abs=0.1)
    assert network.settings(person="visitor", at=2)["position"] == [2, 0, 0]
    carried = room({"position": [4, 0, 1], "body_gap": 0.02})
    for position, heading in (([4, 1], 90), ([3, 1], 180)):
        carried.configure(node="tag", position=position)
        assert carried.settings(node="tag")["heading_deg"] == pytest.approx(heading)
    carried.configure(node="tag", heading_deg=-170, ramp_s=1)
    assert carried.settings(node="tag", at=0.5)["heading_deg"] == pytest.approx(185)


def test_events_and_the_cmd_port_move_a_node_as_configure_does():
    move, x = {"node": "tag", "position": [3.0, 1.0, 1.0], "ramp_s": 0.5}, signal(2, 9000)
    nodes = {"anchor": {"position": [0, 0, 1]}, "tag": {"position": [3, 0, 1]}}
    told, block = Network({"nodes": nodes}, 1e5), uwbchan.network_cc({"nodes": nodes}, 1e5)
    told.configure(**move)
    block._post(pmt.intern("cmd"), pmt.to_pmt({**move, "position": np.array(move["position"])}))
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in x]
    for port, sink in enumerate(sinks):
        graph.connect(blocks.vector_source_c(x[port]), (block, port), sink)
    graph.run()
    assert_same([sink.data() for sink in sinks], y := told.process(x))
    assert_same(Network({"nodes": nodes, "events": [{"time_s": 0, **move}]}, 1e5).process(x), y)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [1, 1]}, "position belongs to a node or a person"),
        ({"node": "tag", "position": [0, 0, 1]}, "'tag' and 'anchor' are on one spot"),
        ({"node": "tag", "position": [2000, 0]}, "keep within 1000 m"),
        ({"node": "tag", "position": [9, 0], "ramp_s": 0.01}, "it would move at 600 m/s"),
        ({"node": "tag", "position": [9]}, r"give \[x, y\] or"),
        ({"node": "tag", "position": [9, [1, 2]]}, r"give \[x, y\] or"),
        ({"person": "nobody", "position": [9, 0]}, "list them under `people:`"),
    ],
)
def test_a_move_that_cannot_be_made_changes_nothing(change, message):
    network = room({"position": [3, 0, 1]})
    with pytest.raises(ValueError, match=message):
        network.configure(**change)
    assert network.settings(node="tag", at=9)["position"] == [3, 0, 1]

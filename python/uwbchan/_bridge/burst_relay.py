"""A network between its nodes' sockets, which send timed bursts."""

from __future__ import annotations

import time
from typing import Any

from .._base.awake import awake_seconds
from .._base.log import log
from .._base.rays import Array
from .._room.room import RoomLike
from .._tagged.messages import Tag
from .._tagged.router import MAX_BACKLOG, open_router
from .ends import Losses
from .inputs import Input
from .network_relay import NetworkRelay
from .outputs import Output
from .radio_bursts import send_together
from .sides import OutputSide
from .sockets import Watch
from .wire import Chunk


class BurstOutput(OutputSide):
    """An output of the node `name`, whose program also has the inputs `senders`.

    While it is `absent`, it misses whole bursts.
    """

    _capacity = MAX_BACKLOG

    def __init__(self, port: int, end: Output, name: str, senders: list[Input]) -> None:
        super().__init__(port, end)
        self.name, self.senders, self.active = name, senders, awake_seconds()
        end.on_leave = end.discard

    @property
    def holds_up(self) -> bool:
        return self.end.connected and super().holds_up

    @property
    def _is_dead(self) -> bool:
        """Whether its program has gone, and no end of a new one has come yet."""
        joined = max(end.joined for end in (self.end, *self.senders))
        return not self.end.connected and self.end.left > joined

    def attend(self, ready: dict[Any, int]) -> bool:
        """Gives whether it has taken samples since the last call."""
        self.end.attend(ready)
        if (has_taken := self.has_taken()) or not (self.is_full and self.end.connected):
            self.absent, self.active = False, awake_seconds()
        return has_taken

    def give(self, chunk: Chunk) -> None:
        if self.absent or self._is_dead:
            self.miss(chunk.samples.size)
            return
        if self.is_full and not self.end.connected:
            text = f"nobody takes what {self.name} hears, so older bursts are dropped"
            self.end.warnings.once("nobody", text)
            self.end.discard()
        self.end.put(chunk)


class BurstRelay(NetworkRelay):
    """Passes timed bursts through a room.

    A listener that is there is waited for, for `patience` seconds if its node also sends.
    """

    _holds_changes = True

    def __init__(
        self,
        source: RoomLike,
        samp_rate: float,
        patience: float | None,
        settle_s: float | None = None,
        packet_key: str = "",
        **given: Any,
    ) -> None:
        super().__init__(source, samp_rate, patience, **given)
        self._router = open_router("the bridge", self, self._deliver, packet_key, settle_s)

    def _join(self, inputs: dict[int, Input], outputs: dict[int, Output]) -> None:
        radio_ports = [port for side, port in self._radios.gains if side == "output"]
        self._gauges = {name: self._power_check(name) for name in self._room.nodes}
        self._inputs, self._router.listening = inputs, {*outputs, *radio_ports}
        self._for_radios: dict[int, list[Array]] = {}
        self._outputs = {
            port: BurstOutput(port, end, self.ports[port], self._of_node(self.ports[port], inputs))
            for port, end in outputs.items()
        }
        self._joined = {port: source.joined for port, source in inputs.items()}
        self._keys: dict[str, bytes] = {}

    @property
    def position(self) -> int:
        return self._router.position

    @property
    def samples(self) -> int:
        return self._router.traffic.samples

    def finish(self) -> None:
        with self.lock:
            self._send_due(last=True)
            self._router.drop_all("the bridge stopped")

    def counters(self) -> dict[str, Any]:
        with self.lock:
            counts = super().counters()
            for name, node in counts["nodes"].items():
                node.update(self._router.counts(name))
            return {**counts, "bursts": self._router.traffic.bursts}

    def watch(self) -> Watch:
        is_free = not self._waits_for()
        watched = [
            source.watch(is_free and self._router.has_room(port))
            for port, source in self._inputs.items()
        ]
        watched += [output.end.watch() for output in self._outputs.values()]
        return [item for items in watched for item in items]

    def attend(self, ready: dict[Any, int]) -> None:
        for output in self._outputs.values():
            if output.attend(ready):
                self._router.stir()
            # As in lock step, a node that only listens is waited for while it is connected.
            if output.holds_up and output.senders:
                output.wait(output.name, 0, self._patience)
        start = time.perf_counter()
        for port, source in self._inputs.items():
            self._take(port, source, source.attend(ready))
        self._send_due()
        self.busy += time.perf_counter() - start

    def _take(self, port: int, source: Input, chunk: Chunk | None) -> None:
        if self._joined[port] != source.joined:
            self._joined[port] = source.joined
            self._router.cut_off(port, "its sender started anew")
            self._router.allow_restart(port)
        if chunk is not None:
            self._keys[self.ports[port]] = chunk.key
            self._measure(self.ports[port], chunk.samples)
            self._router.take(port, chunk.samples, chunk.tags)

    def _measure(self, node: str, samples: Array) -> None:
        """For a ratio. A level counts from each burst's own power."""
        if self._network_state.counted_from(self.position).get(node) is False:
            self._gauges[node].look([samples], self.samples, self._settings_of(node), False)

    def _send_due(self, last: bool = False) -> None:
        try:
            while not self._waits_for() and self._router.send_next(last):
                bursts, self._for_radios = self._for_radios, {}
                send_together(self._radios, bursts)
        except ValueError as error:  # a change that does not fit the settings of the burst's time
            log.error("the bridge lost a burst: %s", error)

    def _deliver(self, port: int, samples: Array, tags: list[Tag]) -> None:
        if port not in self._outputs:
            self._for_radios.setdefault(port, []).append(samples)
            return
        key = self._keys.get(self.ports[port]) or next(filter(None, self._keys.values()), b"")
        self._outputs[port].give(Chunk(samples, tags, key))

    def _of_node(self, name: str, by_port: dict[int, Any]) -> list[Any]:
        return [item for port, item in by_port.items() if self.ports[port] == name]

    def _waits_for(self) -> list[str]:
        slow = [output.name for output in self._outputs.values() if output.holds_up]
        return [f"{name} to take its samples" for name in slow + ["a radio"] * self._radios.is_full]

    def _absent(self) -> list[str]:
        return list(
            dict.fromkeys(output.name for output in self._outputs.values() if output.absent)
        )

    def _losses(self) -> dict[str, Losses]:
        def losses(name: str) -> Losses:
            lost_in = sum(source.lost for source in self._of_node(name, self._inputs))
            lost_out = sum(output.dropped for output in self._of_node(name, self._outputs))
            return Losses(lost_in + self._router.dropped(name), 0, lost_out, 0)

        return {name: losses(name) for name in self._room.nodes}

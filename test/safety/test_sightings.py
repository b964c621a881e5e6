"""Which of a ring's messages a new route may take for new."""

import pytest

from horus_bridge.bridge.topics.sightings import Sightings
from horus_bridge.shm.participants import Participant, Role
from horus_bridge.shm.survey import TopicInfo


def look(head, pid=None, inode=1):
    peers = [Participant(0, pid, 1, Role.PUBLISHER, 0, 0)] if pid else []
    return {"speed": TopicInfo("speed", total=2 * head, head=head, peers=peers, inode=inode)}


@pytest.mark.parametrize(
    ("looks", "start"),
    [
        pytest.param([look(5, 10)], None, id="there before the bridge"),
        pytest.param([{}, look(5, 10)], (0, 1), id="a new file"),
        pytest.param([look(5, 10), look(9, 10)], None, id="the same publisher"),
        pytest.param([look(5, 10), look(5), look(9, 11)], (5, 2), id="after a death"),
        pytest.param([look(5), look(5, 11)], (5, 1), id="registered but silent"),
        pytest.param([look(5, 10), look(9, 11, inode=2)], (0, 1), id="made anew"),
        pytest.param([look(5, 10), {}, look(9, 10)], None, id="missed once"),
        pytest.param([look(5, 10), {}, look(9, 11)], (5, 1), id="missed, with a restart"),
    ],
)
def test_only_a_new_publishers_messages_are_new(looks, start):
    sightings = Sightings()
    for time, topics in enumerate(looks, 1):
        sightings.note(topics, time)
    assert sightings.came_alive("speed") == start

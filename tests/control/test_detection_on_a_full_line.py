import pytest

from tests.rig import Rig


@pytest.mark.parametrize("phase", [0, 0.1, 0.25])
def test_a_zodiac_whose_output_overfills_its_line_is_still_named(phase):
    rig = Rig("zodiac", baud=2400)
    rig.clock.run(rig.clock.sleep(5 + phase))

    async def name(session):
        return session.model.name, session.line.baud

    assert rig.run(name, model=None, baud=None) == ("zodiac", 2400)

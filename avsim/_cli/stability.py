"""`avsim stability`."""

from pathlib import Path
from typing import Annotated

import avsim
from avsim._cli.common import deliver, scenario_from
from avsim._cli.options import Overwrite, Settings, Source, option
from avsim._results import prepare_folder


def command(
    scenario: Source,
    out: Annotated[
        Path | None, option("DIR", "Also write a report with plots and tables here.")
    ] = None,
    density: Annotated[
        str | None,
        option(
            "VALUE",
            'The density of the flow, such as "40 veh/km". Default: the mean at the start.',
        ),
    ] = None,
    speed: Annotated[
        str | None,
        option("VALUE", 'Its speed, such as "50 km/h", in place of a density.'),
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Find whether small disturbances grow in uniform flow."""
    loaded = scenario_from(scenario, settings)
    result = avsim.stability(loaded, density=density, speed=speed)
    if out:
        deliver(result, prepare_folder(out, overwrite))
    else:
        print(result)

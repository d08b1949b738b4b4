"""A scenario's gains, in the form that kernels take."""

from dataclasses import dataclass

from avsim._arrays import Floats
from avsim._input.values import Code
from avsim._laws.viscosity import BUILT_IN, Law, built_in_pieces, make_law
from avsim._scenario.controllers import Controller
from avsim._scenario.schema import Scenario


@dataclass(frozen=True)
class GainsInForce:
    """The gains in force, for particles that stand for `mass` vehicles each."""

    controller: Controller
    mass: float
    viscosity_pieces: Floats
    pressure_pieces: Floats

    @property
    def viscous(self) -> Law:
        """The law whose damping couples speeds."""
        return self._scaled(self.viscosity_pieces, self.controller.viscosity)

    @property
    def pressure(self) -> Law:
        """The law whose push, times σ, is P/m. It equals `viscous` unless set apart."""
        control = self.controller
        gain = (
            control.viscosity if control.pressure is None else control.pressure / control.friction
        )
        return self._scaled(self.pressure_pieces, gain)

    def _scaled(self, pieces: Floats, gain: float) -> Law:
        control = self.controller
        return make_law(pieces, gain, control.interaction_density, control.max_density, self.mass)


def gains_of(scenario: Scenario, mass: float = 1.0) -> GainsInForce:
    """The scenario's laws at time 0. This runs the user's code, if the scenario names any."""
    control = scenario.controller
    viscous = pressure = _pieces(scenario, control.viscosity_law, "controller.viscosity_law")
    if control.pressure_law is not None:
        pressure = _pieces(scenario, control.pressure_law, "controller.pressure_law")
    return GainsInForce(control, mass, viscous, pressure)


def has_built_in_laws(controller: Controller) -> bool:
    """Whether `gains_of` needs none of the user's code."""
    return all(
        law in (None, *BUILT_IN) for law in (controller.viscosity_law, controller.pressure_law)
    )


def _pieces(scenario: Scenario, law: Code, key: str) -> Floats:
    if isinstance(law, str) and law in BUILT_IN:
        return built_in_pieces(law, scenario.controller.density_ratio)
    from avsim._scenario.user_law import user_pieces

    return user_pieces(scenario, law, key)

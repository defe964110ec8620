"""The [simulator] section. Lengths, pressures and temperatures are in the units of field/completion.py."""

import re
from datetime import timedelta
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from advisor.field.completion import (
    DEFAULT_TUBING_CORRELATION,
    DEFAULT_WATER_GRAVITY,
    CorrelationName,
    GasGravity,
    OilApi,
    Pipeline,
    WaterGravity,
)
from advisor.field.lift_table import LiftTableFile
from advisor.field.value import Name, Number, Positive, Value
from advisor.settings.types import Duration, SettingsPath

_DOTTED_NAME = r"[^\W\d]\w*(\.[^\W\d]\w*)*"


class Fluid(Value):
    oil_api: OilApi = 32.0
    gas_gravity: GasGravity = 0.75
    water_gravity: WaterGravity = DEFAULT_WATER_GRAVITY
    # In the annulus and the valves. None is each well's own gas.
    lift_gas_gravity: GasGravity | None = None


class Manifold(Value):
    name: Name
    # It flows either to a separator at this pressure, or to another manifold.
    separator_pressure: Positive | None = None
    flows_to: Name | None = None
    # The way there. With neither, no pressure is lost on it.
    pipe: Pipeline | None = None
    lift_table: LiftTableFile | None = None
    # None is 40 °C.
    temperature: Number | None = None

    @model_validator(mode="after")
    def _check_outlet(self) -> Self:
        if (self.separator_pressure is None) == (self.flows_to is None):
            raise ValueError("give either separator_pressure or flows_to")
        if self.pipe and self.lift_table:
            raise ValueError("give either pipe or lift_table")
        return self


class Cluster(Value):
    """A Dask scheduler. Its workers need the advisor, and the settings' folder at the same path."""

    scheduler: str
    # For a tls:// scheduler.
    ca_file: SettingsPath | None = None
    certificate: SettingsPath | None = None
    private_key: SettingsPath | None = None
    # How long to wait for the scheduler, or for a first worker.
    connect_timeout: Duration = timedelta(seconds=30)

    @field_validator("scheduler")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if not re.fullmatch(r"(tcp|tls)://\S+:\d{1,5}", address):
            raise ValueError('write the address as "tcp://host:8786" or "tls://host:8786"')
        return address

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        files = (self.ca_file, self.certificate, self.private_key)
        if self.scheduler.startswith("tls://") and not all(files):
            raise ValueError("a tls:// scheduler needs ca_file, certificate and private_key")
        if self.scheduler.startswith("tcp://") and any(files):
            raise ValueError("certificates are of no use with a tcp:// scheduler: write tls://")
        return self


class SimulatorSettings(Value):
    kind: Literal["curves", "network", "command", "python"] = "curves"
    command: tuple[str, ...] | None = None
    target: str | None = None
    # For one call of a command or a Python function.
    timeout: Duration = timedelta(minutes=5)
    # Simulations at a time on this machine.
    workers: int = Field(default=1, strict=True, ge=1, le=256)
    cluster: Cluster | None = None

    fluid: Fluid = Fluid()
    manifolds: tuple[Manifold, ...] = ()
    tubing_correlation: CorrelationName = DEFAULT_TUBING_CORRELATION
    flowline_correlation: Literal["beggs-brill", "drift-flux"] = "beggs-brill"
    # A step along tubing at middling depth; all other steps scale with it. None is 500 m.
    step_length: Positive | None = None

    def last_manifolds(self) -> dict[str, str]:
        """For each manifold, the one by which its flow reaches a separator.

        Manifolds with the same one share back-pressure; the others never meet.
        """
        onward = {manifold.name: manifold.flows_to for manifold in self.manifolds}

        def last(name: str) -> str:
            while following := onward[name]:
                name = following
            return name

        return {name: last(name) for name in onward}

    @field_validator("command", mode="before")
    @classmethod
    def _refuse_shell_line(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError(
                'no shell is used: list the program and its arguments, as ["./my-simulator", "-q"]'
            )
        return given

    @field_validator("command")
    @classmethod
    def _check_command(cls, command: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if command is not None and (not command or not command[0] or any("\0" in word for word in command)):
            raise ValueError('name a program, as ["./my-simulator"]')
        return command

    @field_validator("target")
    @classmethod
    def _check_target(cls, target: str | None) -> str | None:
        if target is not None and not re.fullmatch(f"{_DOTTED_NAME}:{_DOTTED_NAME}", target):
            raise ValueError('write "module:function", as "my_module:simulate" for my_module.py')
        return target

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for kind, key in (("command", "command"), ("python", "target")):
            if self.kind == kind and getattr(self, key) is None:
                raise ValueError(f'kind "{kind}" needs {key}')
            if self.kind != kind and getattr(self, key) is not None:
                raise ValueError(f'{key} is used only with kind = "{kind}", but kind is "{self.kind}"')
        if self.kind == "curves" and self.cluster:
            raise ValueError('kind "curves" is too quick to gain from a cluster')
        names = [manifold.name for manifold in self.manifolds]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"more than one manifold is named {', '.join(repeated)}")
        return self

"""What flows are worth."""

from advisor.field.value import Array, NonNegative, Number, Value


class Prices(Value):
    """Per STB and per Mscf, or per Sm3. Water and lift gas are costs."""

    oil: NonNegative
    # Negative where the field pays to have its gas taken.
    gas: Number = 0.0
    water: NonNegative = 0.0
    lift_gas: NonNegative = 0.0
    # A cost, per tonne that the compressors emit.
    co2: NonNegative = 0.0

    def value(self, *, lift_gas: Array, oil: Array, gas: Array, water: Array) -> Array:
        """Money a day, element by element."""
        return self.oil * oil + self.gas * gas - self.water * water - self.lift_gas * lift_gas

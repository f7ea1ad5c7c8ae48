"""Taxes and fees, each from a date, and the prices to be told of."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    field_validator,
    model_validator,
)

from schemas.series import MARGINS, Catalogue

RatePct = Annotated[Decimal, Field(ge=0, le=50, decimal_places=4)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Dated(_Table):
    since: date = date.min


class Tax(Dated):
    rate_pct: RatePct
    # Left out, it is the same.
    rate_without_tax_number_pct: RatePct | None = None


class BuybackTax(Tax):
    """Each charge is due only on a transaction above its own threshold."""

    # Left out, it is for every product that has no entry of its own.
    product: Literal["antam", "ubs", "galeri24", "lotus_archi", "savings"] | None = None
    threshold_idr: NonNegativeInt = 10_000_000
    stamp_duty_idr: NonNegativeInt = 10_000
    stamp_duty_threshold_idr: NonNegativeInt = 5_000_000


class BarFees(Dated):
    # By weight in grams. These are also the weights that are sold.
    fees_idr: dict[PositiveFloat, NonNegativeInt]

    @field_validator("fees_idr")
    @classmethod
    def _check_one_gram(cls, fees: dict[float, int]) -> dict[float, int]:
        if 1 not in fees:
            raise ValueError("give the fee of the 1 g bar too, since the others are priced from it")
        return dict(sorted(fees.items()))


class ZakatRule(Dated):
    """Zakat is due on all the gold once the nisab has been held for the haul, a lunar year."""

    rate_pct: RatePct = Decimal("2.5")
    nisab_grams: PositiveFloat = 85
    haul_days: Annotated[int, Field(gt=0, le=366)] = 354


class BuyingSettings(_Table):
    """Each list takes over from the built-in one at its own first date."""

    has_tax_number: bool = True
    purchase_tax: tuple[Tax, ...] = ()
    buyback_tax: tuple[BuybackTax, ...] = ()
    bar_fees: tuple[BarFees, ...] = ()
    zakat: tuple[ZakatRule, ...] = ()

    @field_validator("purchase_tax", "buyback_tax", "bar_fees", "zakat")
    @classmethod
    def _check_dates(cls, entries: tuple[Dated, ...]) -> tuple[Dated, ...]:
        if len({(entry.since, getattr(entry, "product", None)) for entry in entries}) < len(
            entries
        ):
            raise ValueError("give each entry a `since` date of its own")
        return entries


class PriceAlert(_Table):
    series: str = "antam_sell"
    above: float | None = None
    below: float | None = None
    # Either way: from the day before, and from the last price to the forecast of the next.
    move_pct: PositiveFloat | None = None
    forecast_move_pct: PositiveFloat | None = None

    @model_validator(mode="after")
    def _check_condition(self) -> Self:
        if {self.above, self.below, self.move_pct, self.forecast_move_pct} == {None}:
            raise ValueError("give at least one of above, below, move_pct and forecast_move_pct")
        return self

    def check_against(self, catalogue: Catalogue) -> None:
        if not (spec := catalogue.get(self.series)):
            self._check_margin(catalogue)
            return
        for level in (self.above, self.below):
            if level is not None and not spec.lowest <= level <= spec.highest:
                raise ValueError(
                    f"alerts.prices: {spec.id} can never be {level:,.10g}; give a level from "
                    f"{spec.lowest:,.10g} to {spec.highest:,.10g} {spec.unit}, with no thousands "
                    "marks"
                )

    def _check_margin(self, catalogue: Catalogue) -> None:
        if self.series not in MARGINS:
            known = ", ".join([*catalogue, *MARGINS])
            raise ValueError(f"alerts.prices: unknown series {self.series!r}; choose from {known}")
        levels = [level for level in (self.above, self.below) if level is not None]
        if self.move_pct or self.forecast_move_pct or any(abs(level) >= 100 for level in levels):
            raise ValueError(
                f"alerts.prices: {self.series} takes only `above` and `below`, in percent, as in "
                "above = 15"
            )

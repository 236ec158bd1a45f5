"""The built-in models, by name."""

from fairsweep.models.alm.model import AssetLiability
from fairsweep.models.equity_linked.model import EquityLinked, EquityLinkedReserves
from fairsweep.models.participating.model import Participating
from fairsweep.models.participating.surrender import ParticipatingSurrender
from fairsweep.models.protocol import Model
from fairsweep.models.smoothed_bonus.model import SmoothedBonus

MODELS: dict[str, Model] = {
    model.name: model
    for model in [
        Participating(),
        ParticipatingSurrender(),
        SmoothedBonus(),
        EquityLinked(),
        EquityLinkedReserves(),
        AssetLiability(),
    ]
}

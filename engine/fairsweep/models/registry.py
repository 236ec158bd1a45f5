"""The built-in models, by name."""

from fairsweep.models.alm.model import AssetLiability
from fairsweep.models.participating.model import Participating
from fairsweep.models.protocol import Model

MODELS: dict[str, Model] = {
    model.name: model
    for model in [
        Participating(),
        AssetLiability(),
    ]
}

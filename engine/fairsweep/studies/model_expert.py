"""What the report asks of a store's built-in model. A user's own is never loaded for it."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fairsweep.models.declarations import Values
from fairsweep.models.registry import MODELS, PORTRAITS
from fairsweep.portraits import Portrait
from fairsweep.store.files import Files
from fairsweep.store.stored_plan import stored_plan


@dataclass(frozen=True)
class ModelExpert:
    dataset: xr.Dataset

    @property
    def _name(self) -> str:
        """Empty unless the model is built in. A user's may have a built-in one's name."""
        attrs = self.dataset.attrs
        name, is_own = attrs.get("model"), "model_fingerprint" in attrs
        return name if name in MODELS and attrs.get("model_source") == name and not is_own else ""

    def portrait(self, values: Values) -> Portrait:
        return PORTRAITS[self._name](values) if self._name else Portrait()

    def meanings(self) -> dict[str, str]:
        parameters = MODELS[self._name].parameters if self._name else ()
        return {each.name: each.meaning for each in parameters}

    def martingale_test(self, point: Mapping[Hashable, Any]) -> pd.DataFrame | None:
        if self._name != "participating" or "source" not in self.dataset.encoding:
            return None
        from fairsweep.studies.scenario_sets import martingale_table  # it needs numba

        files = Files(self.dataset.encoding["source"], read_only=True)
        with files.explaining_errors("read"):
            plan = stored_plan(
                files, json.loads(self.dataset.attrs["definition"]), MODELS[self._name]
            )
        places = [np.flatnonzero(axis.labels == point.get(axis.name)) for axis in plan.grid.axes]
        if not all(map(len, places)):
            return None
        return martingale_table(
            plan,
            int(np.ravel_multi_index([at[0] for at in places], plan.grid.shape)) if places else 0,
        )

"""Formulas, evaluated by patsy, in a form that can be pickled."""

import importlib
import pickle
import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy

_KEEP_ROWS = patsy.NAAction(NA_types=[])


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with positions for an index, and without the extension types that patsy cannot read."""
    frame = frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame))
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            continue
        if pd.api.types.is_extension_array_dtype(dtype):
            column = frame[name]
            frame[name] = pd.Series(column.to_numpy(dtype=object, na_value=None), dtype=object)
            if pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_bool_dtype(dtype):
                frame[name] = column.astype(getattr(dtype, "numpy_dtype", float) if column.notna().all() else float)
    return frame


def _picklable(value: Any) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


class Formula:
    """A formula with the columns and the caller's names that it mentions, from which it can be rebuilt."""

    def __init__(self, text: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
        self.text = text
        try:
            terms = patsy.ModelDesc.from_formula(text)
        except patsy.PatsyError as error:
            raise ValueError(f"The formula cannot be read: {error}") from None
        if len(terms.lhs_termlist) != 1:
            raise ValueError("The formula must have the time alone on its left, as in 'time ~ age + sex'.")
        left, right = (
            " ".join(factor.code for term in side for factor in term.factors)
            for side in (terms.lhs_termlist, terms.rhs_termlist)
        )

        def mentions(code: str) -> set[str]:
            return {*re.findall(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()", code), *re.findall(r"Q\(['\"](.+?)['\"]\)", code)}

        used = mentions(f"{left} {right}")
        self.frame = data.reindex(columns=[name for name in data.columns if name in used])
        self.names: dict[str, Any] = {}
        for name in set(re.findall(r"[^\W\d]\w*", text)) - set(self.frame.columns):
            value = namespace.get(name)
            if isinstance(value, np.ndarray | pd.Series) and value.shape == (len(data),):
                self.frame[name] = np.asarray(value)
            elif value is not None:
                self.names[name] = value
        self.covariates = [name for name in self.frame.columns if name in mentions(right)]
        self._design_info: Any = None

    def keep(self, rows: Any) -> None:
        """Restrict to these rows, and forget the categories that do not occur in them."""
        self.frame = _plain(self.frame.iloc[rows])
        for name in self.frame.select_dtypes("category"):
            self.frame[name] = self.frame[name].cat.remove_unused_categories()

    def matrices(self) -> tuple[pd.Series, pd.DataFrame]:
        """The response and the design. A transformation may leave NaN in them."""
        try:
            response, design = patsy.dmatrices(
                self.text, self.frame, patsy.EvalEnvironment([self.names]), _KEEP_ROWS, "dataframe"
            )
        except patsy.PatsyError as error:
            raise ValueError(f"The formula cannot be evaluated on these data: {error}") from None
        if response.shape[1] != 1:
            raise ValueError("The left of the formula must be one numeric column. Convert it with pandas.to_numeric.")
        self._design_info = design.design_info
        return response.iloc[:, 0], design

    def design_for(self, data: pd.DataFrame) -> Any:
        """The design for new rows, with NaN where a row has a missing value."""
        if self._design_info is None:
            self.matrices()
        absent = [name for name in self.covariates if name not in data.columns]
        if absent:
            raise ValueError(f"The new rows lack the columns {absent}, which the formula uses.")
        frame = _plain(data[self.covariates])
        complete = frame.notna().all(axis=1).to_numpy()
        design = np.full((len(frame), len(self._design_info.column_names)), np.nan)
        try:
            if complete.any():
                rows = frame[complete].astype(dict.fromkeys(frame.select_dtypes("category"), object))
                design[complete] = patsy.build_design_matrices([self._design_info], rows, _KEEP_ROWS)[0]
        except patsy.PatsyError as error:
            raise ValueError(f"The formula cannot be evaluated on the new rows: {error}") from None
        return design

    def __getstate__(self) -> dict[str, Any]:
        """A function that cannot be pickled is left behind. Only predictions for new rows need it."""
        modules = {name: value.__name__ for name, value in self.names.items() if isinstance(value, ModuleType)}
        names = {name: value for name, value in self.names.items() if name not in modules and _picklable(value)}
        return {**self.__dict__, "names": names, "modules": modules, "_design_info": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        modules = state.pop("modules")
        self.__dict__.update(state)
        self.names.update({name: importlib.import_module(module) for name, module in modules.items()})

"""The sorts of case, by the name stored with each."""

from typing import Any

from workbench.cases.board_value import BoardValueProcedure
from workbench.cases.catalogue_changes import CatalogueProcedure
from workbench.cases.correction import CorrectionProcedure
from workbench.cases.dividend_batch import DividendBatchProcedure
from workbench.cases.event_case import EventProcedure
from workbench.cases.procedure import Procedure
from workbench.cases.repricing import RepricingProcedure
from workbench.cases.reversal import ReversalProcedure

_ALL: list[Procedure[Any, Any]] = [
    EventProcedure(),
    ReversalProcedure(),
    CorrectionProcedure(),
    BoardValueProcedure(),
    RepricingProcedure(),
    DividendBatchProcedure(),
    CatalogueProcedure(),
]

PROCEDURES = {procedure.name: procedure for procedure in _ALL}

"""The sorts of case, by the name stored with each."""

from typing import Any

from workbench.cases.amendment.procedure import AmendmentProcedure, AmendmentReversalProcedure
from workbench.cases.calculating.procedure import Calculation, Procedure
from workbench.cases.catalogue.changes import CatalogueProcedure
from workbench.cases.dividends.batch import DividendBatchProcedure
from workbench.cases.etrf.board_value import BoardValueProcedure
from workbench.cases.etrf.repricing import RepricingProcedure
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.released.correction import ReleasedCorrection
from workbench.cases.released.restatement import ReleasedRestatement
from workbench.cases.released.reversal import ReleasedReversal
from workbench.cases.restatement.filled_in import CorrectionProcedure, ReversalProcedure
from workbench.cases.restatement.procedure import RestatementProcedure
from workbench.ledger.standing import CORRECTION, RESTATEMENT, REVERSAL
from workbench.rules.basics.model import Frozen
from workbench.store.tables.cases import Case

_ALL: list[Procedure[Any, Any]] = [
    EventProcedure(),
    ReversalProcedure(),
    RestatementProcedure(),
    CorrectionProcedure(),
    BoardValueProcedure(),
    RepricingProcedure(),
    DividendBatchProcedure(),
    CatalogueProcedure(),
    AmendmentProcedure(),
    AmendmentReversalProcedure(),
]

PROCEDURES = {procedure.name: procedure for procedure in _ALL}
_RELEASED: dict[str, Calculation[Any]] = {
    REVERSAL: ReleasedReversal(),
    CORRECTION: ReleasedCorrection(),
    RESTATEMENT: ReleasedRestatement(),
}


def as_applied(case: Case, kept: dict[str, Any]) -> tuple[Calculation[Any], Frozen]:
    """How an applied case was calculated, and its kept inputs in that form."""
    is_released = case.procedure in _RELEASED and "rewrites" not in kept
    calculation = _RELEASED[case.procedure] if is_released else PROCEDURES[case.procedure]
    return calculation, calculation.inputs_model.model_validate(kept)

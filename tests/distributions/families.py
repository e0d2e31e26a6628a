"""The generalized logistic without its fitting, which is all that these tests need."""

from llfit._distributions.functions import Functions
from llfit._formulas.generalized_logistic import GeneralizedLogisticForms


class GeneralizedLogisticFunctions(Functions):
    forms = GeneralizedLogisticForms()


glo = GeneralizedLogisticFunctions(name="glo", shapes="k")

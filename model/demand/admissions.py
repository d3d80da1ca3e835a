"""From admissions to patients in care."""

import math

import numpy as np

from model.arrays import Floats


def patients_from_admissions(
    admissions: Floats, share: float, stay_days: float, first: int
) -> Floats:
    """patients[..., day] from day `first` on, given admissions[..., day] from day 0.

    A share of those admitted need a unit from that day, for `stay_days`. Patients admitted before
    day 0 still count: those days are taken at day 0's rate.
    """
    days = np.arange(first, admissions.shape[-1])
    patients = np.zeros((*admissions.shape[:-1], len(days)))
    for ago in range(math.ceil(stay_days)):
        patients += min(stay_days - ago, 1) * admissions[..., (days - ago).clip(0)]
    return share * patients

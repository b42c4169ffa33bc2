"""From T1, Ramsey, echo and CPMG curves to decay times and the spectrum of the dephasing."""

"""One weighted fitter, for an estimate and all its resamples at once."""

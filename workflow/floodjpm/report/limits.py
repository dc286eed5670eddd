"""What the confidence limits are made of."""

from floodjpm.report.results import Results


def limits_method(results: Results) -> str:
    return "From resampled rain fields and non-tropical storms."

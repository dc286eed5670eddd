# The study and its plan. Inputs are `ancient` throughout: contents decide what is stale, not times.

from floodjpm.example import default_study
from floodjpm.pipeline import receipts
from floodjpm.pipeline.dispatch.snakefile import StudyWorkflow

STUDY = StudyWorkflow(workflow, config, default_study)
PRODUCTS = [STUDY.result(name) for name in receipts.PRODUCTS]
REPORT = [STUDY.result(name) for name in receipts.REPORT]
ENVIRONMENT = "../envs/floodjpm.yaml"


wildcard_constraints:
    number=r"\d+",

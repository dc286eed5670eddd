"""The review of a study's inputs and drivers, which `collect` makes and `report` draws."""

from pathlib import Path

import numpy as np

from floodjpm.pipeline import plan as plans
from floodjpm.pipeline.work import Work
from floodjpm.store.inventory import Inventory


def input_cautions(work: Work, inventory: Inventory) -> list[str]:
    """What the products must say of the inputs. The curves are kept for the report."""
    from floodjpm.store.review import review_drivers

    review = review_drivers(inventory, work.folder / plans.CONFIG_COPY)
    work.save("review", np.array([review.to_json().encode()]))
    return review.warnings


def draw_review(work: Work, title: str, notice: str) -> Path:
    """Returns the folder of the figure."""
    from floodjpm.report.drivers import FOLDER, draw_drivers
    from floodjpm.store.review import DriverReview

    review, folder = DriverReview.from_json(work.load("review")[0].decode()), work.folders.results / FOLDER
    draw_drivers(folder, title, notice, review.curves, review.references, work.study.config.products.aeps)
    return folder

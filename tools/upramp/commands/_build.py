"""Options that choose a build of the core."""

import click

from upramp_model import Build
from upramp_model.parameters import ESTIMATORS

estimator_option = click.option(
    "--estimator", type=click.Choice(ESTIMATORS), default=Build.estimator, help="How slopes are fitted."
)

from . import plot as plot
from . import theory as theory
from ._errors import AccuracyWarning as AccuracyWarning
from ._errors import DriftError as DriftError
from ._errors import ModelWarning as ModelWarning
from .data.fit import fit_tail as fit_tail
from .laws.discrete import Discrete as Discrete
from .laws.layer import Layer as Layer
from .laws.mixture import Mixture as Mixture
from .laws.phase_type import PhaseType as PhaseType
from .models.linear import LinearWalk as LinearWalk
from .models.make_to_order import MakeToOrder as MakeToOrder
from .models.perturbed import PerturbedWalk as PerturbedWalk
from .models.queue import Queue as Queue
from .models.risk import Risk as Risk
from .models.walk import Walk as Walk
from .simulate.arrays import first_passage as first_passage
from .simulate.arrays import ladder_points as ladder_points
from .simulate.arrays import lindley as lindley
from .simulate.engine import get_include as get_include
from .simulate.engine import simd as simd
from .simulate.replay import replay as replay
from .simulate.results import Estimate as Estimate
from .solve.renewal import renewal_function as renewal_function
from .solve.renewal import solve_renewal as solve_renewal
from .theory.moment_bound import moment_bound as moment_bound

__version__: str

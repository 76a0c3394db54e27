from .analysis.designing import design as design
from .analysis.figure import plot_analysis as plot_analysis
from .analysis.predict import analyze as analyze
from .analysis.result import Analysis as Analysis
from .paper.suite import reproduce as reproduce
from .sweeping import Sweep as Sweep
from .sweeping import sweep as sweep

from .analysis.designing import design as design
from .analysis.figure import plot_analysis as plot_analysis
from .analysis.predict import analyze as analyze
from .paper.suite import reproduce as reproduce
from .sweeping import sweep as sweep

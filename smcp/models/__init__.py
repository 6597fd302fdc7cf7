"""Problems with a structure of their own, each as one function of arrays.

Most bring their own KKT solver to `smcp.coneqp`. Their keyword settings are those of `smcp.solve`.
"""

from smcp.models.binary_svm import svm
from smcp.models.bounded_cones import bounded_socp, norm_penalised_lp
from smcp.models.classifier import Classifier
from smcp.models.completion import matrix_completion
from smcp.models.covariance.lasso import graphical_lasso
from smcp.models.covariance.selection import covariance_selection
from smcp.models.crammer_singer import multiclass_svm
from smcp.models.cut import max_cut
from smcp.models.eigenvalue import min_max_eigenvalue
from smcp.models.ellipsoid import d_optimal_design, enclosing_ellipsoid
from smcp.models.l1_norm import l1_approximation
from smcp.models.l1_regularised import lasso
from smcp.models.lyapunov import common_lyapunov
from smcp.models.nuclear_norm import nuclear_norm_approximation
from smcp.models.polynomial import sos_lower_bound
from smcp.models.power import power_flow
from smcp.models.quadratic import qcqp
from smcp.models.solution import Solution
from smcp.models.synchronisation import synchronise
from smcp.models.theta import lovasz_theta
from smcp.models.uncertain_svm import robust_svm
from smcp.models.upper_bound import bounded_sdp

__all__ = [
    "Classifier",
    "Solution",
    "bounded_sdp",
    "bounded_socp",
    "common_lyapunov",
    "covariance_selection",
    "d_optimal_design",
    "enclosing_ellipsoid",
    "graphical_lasso",
    "l1_approximation",
    "lasso",
    "lovasz_theta",
    "matrix_completion",
    "max_cut",
    "min_max_eigenvalue",
    "multiclass_svm",
    "norm_penalised_lp",
    "nuclear_norm_approximation",
    "power_flow",
    "qcqp",
    "robust_svm",
    "sos_lower_bound",
    "svm",
    "synchronise",
]

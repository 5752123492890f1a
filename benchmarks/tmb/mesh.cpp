// Poisson counts about a Matern field on a mesh. The field's constant is left to TMB's normalize(), its quickest way.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_IVECTOR(node);
  DATA_SPARSE_MATRIX(mass);
  DATA_SPARSE_MATRIX(stiffness);
  DATA_SPARSE_MATRIX(bending);
  DATA_INTEGER(flag);
  PARAMETER(mean);
  PARAMETER(log_sd);
  PARAMETER(log_kappa);
  PARAMETER_VECTOR(field);
  Type square = exp(2 * log_kappa);
  Eigen::SparseMatrix<Type> precision = square * mass + Type(2) * stiffness + bending / square;
  Type objective = density::GMRF(precision, false)(field);
  if (flag == 0) return objective;
  ADREPORT(log_sd);
  ADREPORT(log_kappa);
  return objective - sum(dpois(count, vector<Type>(exp(mean + exp(log_sd) * field(node))), true));
}

// One stock's Beverton-Holt curve, with lognormal errors.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(ssb);
  DATA_VECTOR(log_recruits);
  PARAMETER(log_alpha);
  PARAMETER(log_r0);
  PARAMETER(log_sigma);
  vector<Type> miss = log_recruits + log(exp(-log_alpha) / ssb + exp(-log_r0));
  Type each = log_sigma + Type(log(2 * M_PI) / 2);
  return (miss * miss).sum() * exp(-2 * log_sigma) / 2 + Type(ssb.size()) * each + log_recruits.sum();
}

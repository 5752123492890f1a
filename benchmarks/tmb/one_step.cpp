// Poisson counts about a first-order autoregression, which can each be left out.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_VECTOR_INDICATOR(keep, count);
  PARAMETER(mean);
  PARAMETER(log_sd);
  PARAMETER(atanh_correlation);
  PARAMETER_VECTOR(state);
  Type objective = density::SCALE(density::AR1(tanh(atanh_correlation)), exp(log_sd))(state);
  return objective - (keep * dpois(count, vector<Type>(exp(mean + state)), true)).sum();
}

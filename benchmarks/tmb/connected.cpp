// Poisson counts whose random effects are all connected: along a chain, over a grid, or by two crossed factors.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_STRING(kind);
  DATA_VECTOR(count);
  PARAMETER(mean);
  PARAMETER_VECTOR(log_sd);
  ADREPORT(mean);
  ADREPORT(log_sd);
  vector<Type> sd = exp(log_sd), departure;
  Type objective;
  if (kind == "crossed") {
    DATA_IVECTOR(site);
    DATA_IVECTOR(year);
    PARAMETER_VECTOR(by_site);
    PARAMETER_VECTOR(by_year);
    objective = -sum(dnorm(by_site, Type(0), sd(0), true)) - sum(dnorm(by_year, Type(0), sd(1), true));
    departure = vector<Type>(by_site(site)) + vector<Type>(by_year(year));
  } else {
    PARAMETER_VECTOR(atanh_correlation);
    auto first = density::AR1(tanh(atanh_correlation(0)));
    if (kind == "chain") {
      PARAMETER_VECTOR(state);
      objective = density::SCALE(first, sd(0))(state);
      departure = state;
    } else {
      PARAMETER_ARRAY(state);
      auto second = density::AR1(tanh(atanh_correlation(1)));
      objective = density::SCALE(density::SEPARABLE(second, first), sd(0))(state);  // TMB takes the last axis first
      departure = state.vec();
    }
  }
  return objective - sum(dpois(count, vector<Type>(exp(mean + departure)), true));
}

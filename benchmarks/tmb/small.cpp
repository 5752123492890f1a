// Two small models to fit again and again: a Beverton-Holt curve, or counts with an effect of each site.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_STRING(kind);
  PARAMETER(log_sd);
  ADREPORT(log_sd);
  if (kind == "curve") {
    DATA_VECTOR(ssb);
    DATA_VECTOR(log_recruits);
    PARAMETER(log_alpha);
    PARAMETER(log_k);
    vector<Type> expected = log_alpha + log(ssb) - log(vector<Type>(1 + ssb / exp(log_k)));
    return -sum(dnorm(log_recruits, expected, exp(log_sd), true));
  }
  DATA_VECTOR(count);
  DATA_IVECTOR(site);
  PARAMETER(mean);
  PARAMETER_VECTOR(by_site);
  return -sum(dnorm(by_site, Type(0), exp(log_sd), true)) - sum(dpois(count, vector<Type>(exp(mean + by_site(site))), true));
}

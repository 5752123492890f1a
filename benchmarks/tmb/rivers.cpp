// The meta-analysis of docs/meta.md, in its ssb_msy form.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_IVECTOR(river);
  DATA_VECTOR(spawners);
  DATA_VECTOR(log_recruits_per_spawner);
  PARAMETER(mean_log_alpha);
  PARAMETER(log_sd_log_alpha);
  PARAMETER(mean_log_size);
  PARAMETER(log_sd_log_size);
  PARAMETER_VECTOR(log_sigma);
  PARAMETER_VECTOR(alpha_effect);
  PARAMETER_VECTOR(log_size);

  vector<Type> log_alpha = mean_log_alpha + exp(log_sd_log_alpha) * alpha_effect;
  vector<Type> alpha = exp(log_alpha), ssb_msy = exp(log_size), sigma = exp(log_sigma);
  vector<Type> k = ssb_msy / (sqrt(alpha) - Type(1)), capacity = alpha * k;
  Type objective = -dnorm(alpha_effect, Type(0), Type(1), true).sum();
  objective -= dnorm(log_size, mean_log_size, exp(log_sd_log_size), true).sum();
  for (int i = 0; i < river.size(); i++) {
    int r = river(i);
    objective -= dnorm(log_recruits_per_spawner(i), log_alpha(r) - log(1 + spawners(i) / k(r)), sigma(r), true);
  }
  ADREPORT(ssb_msy);
  ADREPORT(alpha);
  ADREPORT(capacity);
  return objective;
}

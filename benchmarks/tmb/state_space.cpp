// The state-space catch-at-age model for pooled sexes, catch in kg and CPUE, written as plain loops.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_ARRAY(sampled);  // year, age at maturity, previous spawnings
  DATA_VECTOR(weight_kg);
  DATA_VECTOR(catch_kg);
  DATA_VECTOR(cpue);
  DATA_SCALAR(m_adult);
  DATA_SCALAR(m_juvenile);
  DATA_SCALAR(catch_sigma);
  DATA_SCALAR(cpue_sigma);
#ifdef AUTOREGRESSIVE
  PARAMETER_VECTOR(log_f);
  PARAMETER(mean_log_f);
  PARAMETER(log_f_sigma);
  PARAMETER(atanh_correlation);
#else
  PARAMETER_VECTOR(logit_u);
#endif
  PARAMETER(h);
  PARAMETER(log_g);
  PARAMETER_VECTOR(mean_logit_maturity);
  PARAMETER(mean_log_recruits);
  PARAMETER(log_recruitment_sigma);
  PARAMETER(log_maturity_sigma);
  PARAMETER_VECTOR(log_recruits);    // from the year class that is oldest in the first run
  PARAMETER_MATRIX(logit_maturity);  // year class, age

  int years = sampled.dim(0), maturing = sampled.dim(1), ages = sampled.dim(2), before = ages - 1;
  Type recruitment_sigma = exp(log_recruitment_sigma), maturity_sigma = exp(log_maturity_sigma), nll = 0;
#ifdef AUTOREGRESSIVE
  vector<Type> u = Type(1) - exp(-exp(log_f));
  Type f_sigma = exp(log_f_sigma), f_correlation = tanh(atanh_correlation);
  nll -= dnorm(log_f(0), mean_log_f, f_sigma / sqrt(1 - f_correlation * f_correlation), true);
  for (int t = 1; t < years; t++) nll -= dnorm(log_f(t), mean_log_f + f_correlation * (log_f(t - 1) - mean_log_f), f_sigma, true);
  ADREPORT(f_sigma);
  ADREPORT(f_correlation);
#else
  vector<Type> u = invlogit(logit_u);
#endif
  array<Type> run(years, maturing, ages);
  run.setZero();

  for (int c = 0; c < log_recruits.size(); c++) {
    nll -= dnorm(log_recruits(c), mean_log_recruits, recruitment_sigma, true);
    Type immature = exp(log_recruits(c));
    for (int m = 0; m < maturing; m++) {
      Type chance = 1;
      if (m < maturing - 1) {
        nll -= dnorm(logit_maturity(c, m), mean_logit_maturity(m), maturity_sigma, true);
        chance = invlogit(logit_maturity(c, m));
      }
      Type fish = immature * chance;
      immature *= (1 - chance) * exp(-m_juvenile);
      for (int p = 0, t = c + m - before; m + p < ages && t < years; p++, t++) {
        if (t >= 0) run(t, m, p) = fish;
        fish *= (1 - (t >= 0 ? u(t) : u.mean())) * exp(-m_adult);
      }
    }
  }

  vector<Type> ssb_kg(years);
  for (int t = 0; t < years; t++) {
    Type fish = 0, kg = 0, aged = 0;
    for (int m = 0; m < maturing; m++)
      for (int p = 0; m + p < ages; p++) {
        fish += run(t, m, p);
        kg += run(t, m, p) * weight_kg(m + p);
        aged += sampled(t, m, p);
        if (sampled(t, m, p) > 0) nll -= sampled(t, m, p) * log(run(t, m, p));
      }
    Type catch_miss = log(catch_kg(t) / (u(t) * kg)) / catch_sigma;
    Type cpue_miss = (log(cpue(t)) - log_g - h * (log(kg) - 13)) / cpue_sigma;
    nll += aged * log(fish) + (catch_miss * catch_miss + cpue_miss * cpue_miss) / 2;
    ssb_kg(t) = kg * (1 - u(t));
  }
  ADREPORT(recruitment_sigma);
  ADREPORT(maturity_sigma);
  ADREPORT(u);
  ADREPORT(ssb_kg);
  return nll;
}

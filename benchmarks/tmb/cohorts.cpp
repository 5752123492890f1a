// A state-space assessment by age, after Nielsen and Berg (2014), with catches and one survey.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(log_catch);  // by year and age
  DATA_MATRIX(log_survey);
  DATA_VECTOR(spawner_weight);
  DATA_SCALAR(m);
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd);  // of F, recruits, survival, catches and the survey
  PARAMETER(log_alpha);
  PARAMETER(log_k);
  PARAMETER(logit_correlation);
  PARAMETER_MATRIX(log_n);
  PARAMETER_MATRIX(log_f);
  ADREPORT(log_sd);
  int years = log_n.rows(), ages = log_n.cols();
  vector<Type> sd = exp(log_sd);
  matrix<Type> steps(ages, ages);
  steps.fill(sd(0) * sd(0) * invlogit(logit_correlation));
  steps.diagonal().fill(sd(0) * sd(0));
  density::MVNORM_t<Type> walk(steps);
  Type objective = 0;
  for (int t = 0; t < years; t++) {
    vector<Type> n = log_n.row(t), fishing = log_f.row(t), z = exp(fishing) + m;
    vector<Type> caught = n + fishing - log(z) + log(vector<Type>(1 - exp(-z))), surveyed = log_q + n - z / 4;
    objective -= sum(dnorm(vector<Type>(log_catch.row(t)), caught, sd(3), true));
    objective -= sum(dnorm(vector<Type>(log_survey.row(t)), surveyed, sd(4), true));
    if (t + 1 == years) break;
    Type ssb = (exp(n) * spawner_weight).sum();
    vector<Type> left = n - z;
    objective += walk(vector<Type>(log_f.row(t + 1)) - fishing);
    objective -= dnorm(log_n(t + 1, 0), log_alpha + log(ssb) - log(1 + ssb / exp(log_k)), sd(1), true);
    for (int a = 1; a < ages; a++) {
      Type expected = a + 1 < ages ? left(a - 1) : logspace_add(left(a - 1), left(a));
      objective -= dnorm(log_n(t + 1, a), expected, sd(2), true);
    }
  }
  return objective;
}

// The catch-at-age objective of docs/methods.md, for a river with no gaps in catch or CPUE.
// It follows each group of fish that matured together, so the tape holds one exp for each living cell.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_ARRAY(sampled);  // year, age at maturity, previous spawnings
  DATA_VECTOR(weight_kg);
  DATA_VECTOR(catch_kg);
  DATA_VECTOR(cpue);
  DATA_SCALAR(catch_sigma);
  DATA_SCALAR(cpue_sigma);
  DATA_SCALAR(first_spawner_sigma);
  DATA_SCALAR(log_typical_run_kg);
  PARAMETER_MATRIX(log_first);  // the first row stands for every year before the data
  PARAMETER_VECTOR(logit_u);
  PARAMETER(log_m_adult);
  PARAMETER(log_z_init);
  PARAMETER(log_typical_cpue);
  PARAMETER(h);

  const int years = logit_u.size(), ages = weight_kg.size();
  const Type m_adult = exp(log_m_adult), z_init = exp(log_z_init);
  vector<Type> u = invlogit(logit_u);
  vector<Type> z = m_adult - log(Type(1) - u);
  vector<Type> run_fish(years), run_kg(years), aged(years);
  run_fish.setZero();
  run_kg.setZero();
  aged.setZero();

  Type objective = 0;
  for (int group = 0; group < log_first.cols(); group++) {
    for (int matured = group + 1 - ages; matured < years; matured++) {
      Type log_fish = log_first(std::max(matured + 1, 0), group);
      for (int year = matured, age = group; year < years && age < ages; year++, age++) {
        if (year >= 0) {
          Type fish = exp(log_fish), seen = sampled(year, group, age - group);
          run_fish(year) += fish;
          run_kg(year) += fish * weight_kg(age);
          if (asDouble(seen) != 0) {
            aged(year) += seen;
            objective -= seen * log_fish;
          }
        }
        log_fish -= year < 0 ? z_init : z(year);
      }
    }
    vector<Type> column = log_first.col(group);
    column -= column.sum() / Type(years + 1);
    objective += (column * column).sum() / (2 * first_spawner_sigma * first_spawner_sigma);
  }

  vector<Type> log_run_kg = log(run_kg);
  vector<Type> catch_miss = log(catch_kg) - log(u) - log_run_kg;
  vector<Type> cpue_miss = log(cpue) - log_typical_cpue - h * (log_run_kg - log_typical_run_kg);
  objective += (aged * log(run_fish)).sum();
  objective += (catch_miss * catch_miss).sum() / (2 * catch_sigma * catch_sigma);
  objective += (cpue_miss * cpue_miss).sum() / (2 * cpue_sigma * cpue_sigma);

  vector<Type> ssb_kg = run_kg * (Type(1) - u);
  REPORT(ssb_kg);
  ADREPORT(u);
  ADREPORT(ssb_kg);
  return objective;
}

// The life-cycle form for a river like the Margaree, written from the manual's equations. It steps through the years.
functions {
  real secant_lpdf(real x, real sd) {
    return -log(cosh(pi() / 2 * x / sd)) - log(sd);
  }
}
data {
  int years;
  int first_age;
  int maturity_ages;
  int ages;
  vector[ages] weight_kg;
  real m_juvenile;
  vector[years] catch_kg;
  vector[years] cpue;
  real catch_sigma;
  real cpue_sigma;
  array[years] matrix[maturity_ages, ages] aged;  // effective fish, by age at maturity and previous spawnings
  matrix[years + ages - 1, maturity_ages - 1] varies;  // 1 where a year class has its own maturity
  real log_typical_run_kg;
  array[13] vector[2] prior;  // the log median and its standard deviation, in the order of `logs`
}
transformed data {
  int early = ages - 1;
  int classes = years + early;  // the first recruits `early` years before the data
  array[classes, maturity_ages - 1] int place;
  int effects = 0;
  for (c in 1:classes) for (a in 1:maturity_ages - 1) {
    effects += varies[c, a] > 0;
    place[c, a] = varies[c, a] > 0 ? effects : 0;
  }
}
parameters {
  vector[12] logs;
  vector[maturity_ages - 1] logit_maturity;
  vector[years + 1] log_f;
  vector[years - 1] drift;
  vector[classes] log_recruits;
  vector[effects] lateness;
}
transformed parameters {
  real m_adult = exp(logs[1]);
  real lifetime_alpha = exp(logs[2]);
  real r0 = exp(logs[3]);
  real recruitment_sigma = exp(logs[5]);
  real maturity_sigma = exp(logs[6]);
  real f_sigma = exp(logs[8]);
  real f_correlation = inv_logit(logs[9]);
  real h = exp(logs[10]);
  real catchability_sigma = exp(logs[12]);
  vector[years] u = -expm1(-exp(log_f[2:]));
  vector[years] run_kg;
  vector[years] ssb_kg;
  real alpha;
  real k;
  real of_ages = 0;
  {
    matrix[classes, maturity_ages] first = rep_matrix(0, classes, maturity_ages);
    matrix[maturity_ages, ages] run = rep_matrix(0, maturity_ages, ages);
    real waiting = 1;
    real spr0 = 0;
    for (a in 1:maturity_ages) {
      real chance = a < maturity_ages ? inv_logit(logit_maturity[a]) : 1;
      for (age in a:ages) spr0 += waiting * chance * exp(-m_adult * (age - a)) * weight_kg[age];
      waiting *= (1 - chance) * exp(-m_juvenile);
    }
    alpha = lifetime_alpha / spr0;
    k = r0 / alpha;
    for (c in 1:classes) {
      waiting = exp(log_recruits[c]);
      for (a in 1:min(maturity_ages, classes - c + 1)) {
        real chance = a == maturity_ages ? 1
          : inv_logit(logit_maturity[a] + (place[c, a] ? maturity_sigma * lateness[place[c, a]] : 0));
        first[c + a - 1, a] = waiting * chance;
        waiting *= (1 - chance) * exp(-m_juvenile);
      }
    }
    for (t in 1:classes) {
      real survival = exp(-m_adult - exp(log_f[max(t - early, 1)]));  // since the year before
      run = append_col(first[t]', survival * run[, 1:ages - 1]);
      if (t > early) {
        int year = t - early;
        real fish = 0;
        run_kg[year] = 0;
        for (a in 1:maturity_ages) {
          fish += sum(run[a, 1:ages - a + 1]);
          run_kg[year] += run[a, 1:ages - a + 1] * weight_kg[a:];
          for (p in 1:ages - a + 1) if (aged[year, a, p] > 0) of_ages += aged[year, a, p] * log(run[a, p]);
        }
        of_ages -= sum(aged[year]) * log(fish);
      }
    }
    ssb_kg = run_kg .* (1 - u);
  }
}
model {
  vector[years + 1] departure = log_f - logs[7];
  vector[years] walk = cumulative_sum(append_row(0, drift));
  vector[years - first_age] spawners = ssb_kg[1:years - first_age];
  for (i in 1:12) logs[i] ~ normal(prior[i][1], prior[i][2]);
  logit_maturity ~ normal(prior[13][1], prior[13][2]);
  lateness ~ std_normal();
  drift ~ std_normal();
  departure[1] ~ normal(0, 0.6);
  for (t in 1:years) {
    real fading = (1 - f_correlation) / (1 + square(departure[t] / 0.4));
    target += secant_lpdf(departure[t + 1] - (1 - fading) * departure[t] | f_sigma);
  }
  log_recruits[1:early + first_age] ~ normal(logs[3] + logs[4], recruitment_sigma);
  log_recruits[early + first_age + 1:] ~ normal(log(alpha * spawners ./ (1 + spawners / k)), recruitment_sigma);
  target += of_ages + student_t_lpdf(log(catch_kg) | 6, log(u .* run_kg), catch_sigma);
  target += student_t_lpdf(log(cpue) | 6, mean(log(cpue)) + logs[11] + h * (log(run_kg) - log_typical_run_kg)
                                          + catchability_sigma * (walk - mean(walk)), cpue_sigma);
}

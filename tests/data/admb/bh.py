import jax.numpy as jnp
from jax.scipy.stats import norm

import alosa_jax as aj


def read_data(dat):
    count = dat.integers("count")
    ssb, recruits = dat.numbers("pairs", count, 2).T
    return {"ssb": ssb, "recruits": recruits}


def curve(p, data):
    return {"alpha": jnp.exp(p["log_curve"][0]), "k": jnp.exp(p["log_curve"][1])}


def predicted(p, data):
    alpha, k = curve(p, data).values()
    ssb = p["ssb_scale"] * data["ssb"]
    return alpha * ssb / (1 + ssb / k)


def log_likelihood(p, data):
    observed = jnp.log(data["recruits"])
    return jnp.sum(norm.logpdf(observed, jnp.log(predicted(p, data)), p["sigma"]) - observed)


def report(p, data):
    return {"alpha": curve(p, data)["alpha"], "predicted": predicted(p, data)}


parameters = {
    "log_curve": aj.Parameter(jnp.zeros(2)),
    "sigma": aj.Parameter(1.0, lower=0.01, upper=5, phase=2),
    "ssb_scale": aj.Parameter(1.0, fixed=True),
}
model = aj.Model(log_likelihood, parameters, derived=curve)
likeprof = ["sigma"]

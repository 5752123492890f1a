"""The checks that reviewers expect of an assessment. Each gives plain data, which `report.checks` judges."""

"""The paper's method: one QQ line, the search for its shape, its test and its CIs."""

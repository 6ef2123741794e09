"""Reference limits that vary smoothly with age. docs/curves.md describes the method.

`preparation` orders the results by age, on a working scale and on the `axis`. `smoothing` fits the
curves of `shape`, which are `splines`, by the score in `likelihood`. `tails` finds the limits of
the standardised results, and `bands` their uncertainty. `method` is the kernel that joins these,
`at_ages` evaluates its result, and `bins` makes age bins.
"""

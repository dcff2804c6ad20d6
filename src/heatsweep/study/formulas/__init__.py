"""The units of a formula under `answers`.

The names in such a formula stand for numbers in different units: a length in the study's millimetres, a conductivity
in SI, an answer in its own `unit`. The study may have converted them by hand, as in `d/1000/k`, or left that to
heatsweep, as in `d/k`.

`operands` describes the unit of each name, `as_typed` tests whether the formula already agrees with its label,
`conversion` puts in the factors that it lacks, and `check` chooses between the two.
"""

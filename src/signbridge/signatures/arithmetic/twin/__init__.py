"""The kernel in Python, for where there is no compiler. It gives the same answers, far more slowly."""

from signbridge.signatures.arithmetic.twin.field import field_inverse, field_product, half_trace, ladder
from signbridge.signatures.arithmetic.twin.gost import gost_absorb
from signbridge.signatures.arithmetic.twin.kupyna import kupyna_absorb, kupyna_finish

__all__ = ["field_inverse", "field_product", "gost_absorb", "half_trace", "kupyna_absorb", "kupyna_finish", "ladder"]

"""Small designs on which the general identities are run through the engine."""

from exactmdp import Design

DESIGNS = (
    Design(6, "0.05", "0.1"),
    Design(6, "1/3", "2/3", policy="leader"),
    Design(5, "0.05", "0.1", policy="equal"),
    Design(5, "0.05", "0.1", policy="thompson"),
    Design(5, ("0.1", "0.2", "0.5"), ("0.3", "0.1", "0.6"), gamma="1/5"),
)

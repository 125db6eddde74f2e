"""Goals, the evidence for them, and the belief about which one the operator has."""

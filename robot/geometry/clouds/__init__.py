"""Objects known only as points on their surface: cleaning them, and the solid and surface they stand for."""

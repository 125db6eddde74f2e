"""The engines `pointing` and `inference` of Walker et al."""

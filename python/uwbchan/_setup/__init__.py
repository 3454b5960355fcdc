"""How this installation and GNU Radio Companion find each other."""

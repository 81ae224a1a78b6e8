"""One package for each family of receivers. Only the registry names them."""

"""Model -> fields. One file a method; `table` lists them."""

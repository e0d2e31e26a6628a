"""What is fitted: the model's form, the observations, and how arrays, tables and formulas become them."""

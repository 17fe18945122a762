"""The report of `bench`: its `tables`, its `profiles`, and the `report` that arranges them."""

"""Reading a sheet of services that are lit already. `sheet` gathers the rows that `cells` reads into services."""

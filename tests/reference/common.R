# Sourced by each script here. Run one from this folder: Rscript rates.R
write_reference <- function(name, values, packages = character()) {
  versions <- vapply(packages, function(p) as.character(packageVersion(p)), "")
  values$made_with <- c(list(R = as.character(getRversion())), as.list(versions))
  jsonlite::write_json(values, paste0(name, ".json"), digits = I(12), auto_unbox = TRUE,
                       dataframe = "columns", na = "null")
}

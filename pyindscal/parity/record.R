# Runs one call in R and saves it, so that pyindscal can repeat it on a machine without R.
# This file needs no other.
#
#   source("record.R")
#   set.seed(1)
#   record_run("multiway::indscal", X, nfac = 2, file = "run.rds")
#
# `fun` is the function's name, with or without `package::`, and the arguments in `...` go to it.
# The file holds them, the result, the printed text and the state of the random numbers. An
# existing file is kept unless `overwrite = TRUE`. Returns the function's result, invisibly.
record_run <- function(fun, ..., file, overwrite = FALSE) {
  if (missing(file) || !is.character(file) || length(file) != 1 || !dir.exists(dirname(file))) {
    stop("give a file in an existing folder, by the argument's full name: file = \"run.rds\"")
  }
  if (file.exists(file) && !isTRUE(overwrite)) {
    stop("'", file, "' exists already; pass overwrite = TRUE to replace it")
  }
  parts <- strsplit(if (is.function(fun)) deparse(substitute(fun)) else fun, ":::?")[[1]]
  name <- parts[length(parts)]
  f <- if (length(parts) == 2) getExportedValue(parts[1], name) else get(name, parent.frame(), mode = "function")
  home <- topenv(environment(f))
  args <- as.list(match.call(f, as.call(c(as.name(name), list(...)))))[-1]

  saved <- args
  if (is.list(args[["object"]])) saved$object <- .record_fit(args$object, parent.frame())

  if (!exists(".Random.seed", globalenv())) stats::runif(1)
  before <- get(".Random.seed", globalenv())
  # The call holds names, not values, so that an error does not print the data.
  scope <- list2env(c(args, list(.f = f)), parent = parent.frame())
  symbols <- sapply(names(args), as.name, simplify = FALSE)
  printed <- utils::capture.output(invisible(result <- do.call(".f", symbols, envir = scope)), split = TRUE)

  draft <- tempfile("record", dirname(file))  # Renamed when whole, so that a failure loses nothing.
  on.exit(unlink(draft))
  saveRDS(file = draft, list(
    format = 1L,
    fun = name,
    args = .record_values(saved),
    result = .record_outputs(result),
    history = .record_values(attr(result, "history", exact = TRUE)),
    printed = enc2utf8(printed),
    oracle = if (isNamespace(home)) {
      paste(getNamespaceName(home), getNamespaceVersion(home))
    } else {
      "a function defined in the R session"
    },
    r_version = as.character(getRversion()),
    date = format(Sys.Date()),
    random_before = before,
    random_after = get(".Random.seed", globalenv())
  ))
  if (!file.rename(draft, file)) stop("could not write '", file, "'")
  invisible(result)
}

# A fit of smacof as the call that made it, and those of its results that a further function reads.
.record_fit <- function(fit, frame) {
  list(
    fun = utils::tail(as.character(fit$call[[1]]), 1),
    args = lapply(as.list(fit$call)[-1], eval, frame),
    kept = Filter(is.numeric, unclass(fit)[intersect(c("conf", "gspace", "stress"), names(fit))])
  )
}

# Lists and arrays with their names and shapes, and no other attribute. A `dist` becomes a matrix.
.record_values <- function(x) {
  if (inherits(x, "dist")) x <- if (is.null(attr(x, "Labels"))) unname(as.matrix(x)) else as.matrix(x)
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.list(x)) return(lapply(unclass(x), .record_values))
  if (is.null(x)) return(NULL)
  if (!is.atomic(x) || is.factor(x)) return(as.character(if (is.factor(x)) x else class(x)[1]))
  text <- function(labels) if (!is.null(labels)) enc2utf8(as.character(labels))
  if (length(dim(x)) < 2) return(stats::setNames(as.vector(unclass(x)), text(names(x))))
  array(as.vector(unclass(x)), unname(dim(x)), if (!is.null(dimnames(x))) lapply(unname(dimnames(x)), text))
}

# A result as one named list. A list over the subjects becomes an array with the subjects last.
.record_outputs <- function(result) {
  if (!is.list(result)) return(list(value = .record_values(result)))
  if (is.null(names(result))) {
    each <- lapply(result, .record_outputs)
    for (k in seq_along(each)) names(each[[k]]) <- paste0(k, "$", names(each[[k]]))
    return(do.call(c, each))
  }
  lapply(.record_values(result), function(x) {
    shape <- function(part) dim(as.array(part))
    alike <- function(part) is.numeric(part) && identical(shape(part), shape(x[[1]]))
    if (!is.list(x) || !length(x) || !all(vapply(x, alike, TRUE))) return(x)
    axes <- if (is.null(dimnames(x[[1]]))) vector("list", length(shape(x[[1]]))) else dimnames(x[[1]])
    array(unlist(x, use.names = FALSE), c(shape(x[[1]]), length(x)), c(axes, list(names(x))))
  })
}

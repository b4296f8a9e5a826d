# The R side of the bridge. It is evaluated in an environment of its own, below base R, so an oracle
# can neither see nor mask these functions. record.R is read into it first.
# Every entry point returns list(value =) or list(error =).

# Oracles are read afresh for each call, and compiling them each time costs more than it saves.
compiler::enableJIT(0)

# In a plain C locale R would print labels as escapes, and could not open some file names.
for (locale in c("C.UTF-8", "en_US.UTF-8")) {
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
}

first_search <- search()
first_options <- options()

# Give the next oracle the workspace, search path and options of a fresh session.
reset <- function() {
  while (sink.number() > 0) sink()
  rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
  for (name in setdiff(search(), first_search)) detach(name, character.only = TRUE, force = TRUE)
  options(first_options)
}

# The environment that holds an oracle's functions. Files go into the workspace, as at R's prompt,
# which is also where a file's own calls of source() put things.
load_oracle <- function(files, package) {
  reset()
  if (!is.null(package)) {
    if (!nzchar(system.file(package = package))) return(emptyenv())
    library(package, character.only = TRUE)
    return(as.environment(paste0("package:", package)))
  }
  for (file in files) source(file, chdir = TRUE)
  globalenv()
}

observe <- function(expression) {
  warnings <- character()
  printed <- utils::capture.output(
    value <- withCallingHandlers(
      expression,
      warning = function(w) {
        warnings <<- c(warnings, conditionMessage(w))
        tryInvokeRestart("muffleWarning")
      },
      message = function(m) tryInvokeRestart("muffleMessage")
    )
  )
  list(value = value, printed = printed, warnings = unique(warnings))
}

# Numbers as doubles, so that an integer NA stays missing; anything else as the name of its class.
plain <- function(x) {
  if (is.null(x)) return(NULL)
  if (is.data.frame(x) || inherits(x, "dist")) x <- as.matrix(x)
  if (!is.numeric(x) && !is.logical(x)) return(class(x)[1])
  structure(as.double(x), dim = dim(x))
}

# The labels of each axis, as a list named by the axes' numbers.
axis_labels <- function(x) {
  if (is.data.frame(x) || inherits(x, "dist")) x <- as.matrix(x)
  axes <- if (is.null(dim(x))) list(names(x)) else dimnames(x)
  stats::setNames(lapply(axes, function(labels) if (length(labels)) as.character(labels)), seq_along(axes))
}

start_stream <- function(seed, drawn) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion")
  stats::runif(drawn)
  get(".Random.seed", globalenv())
}

# Python sends a fit as `.record_fit` saves one. R makes the call, and takes Python's map and stress.
with_fit <- function(args) {
  if (is.null(sent <- args[["object"]])) return(args)
  args$object <- observe(do.call(sent$fun, sent$args, envir = globalenv()))$value
  args$object[names(sent$kept)] <- sent$kept
  args
}

entries <- list(
  describe = function(files, package, functions, directory) {
    setwd(directory)
    home <- observe(load_oracle(files, package))$value
    defined <- Filter(function(name) exists(name, home, mode = "function", inherits = FALSE), unlist(functions))
    version <- if (!is.null(package) && length(defined)) utils::packageDescription(package)$Version
    list(functions = defined, version = version, r_version = as.character(getRversion()))
  },

  # `random` is a seed and the count of uniform numbers drawn since. It comes with the functions of
  # smacof, multiway and base R, whose results need not be flat lists.
  run = function(files, package, fun, args, random, directory) {
    setwd(directory)
    home <- observe(load_oracle(files, package))$value
    args <- with_fit(args)
    before <- if (length(random)) start_stream(random[[1]], random[[2]])
    # The call holds names, not values, as a typed call does: deparse(substitute(B)) stays short.
    symbols <- sapply(names(args), as.name, simplify = FALSE)
    caller <- list2env(args, parent = globalenv())
    seen <- observe(do.call(get(fun, home, mode = "function"), symbols, envir = caller))
    if (length(random)) seen$value <- .record_outputs(seen$value)
    if (!is.list(seen$value) || is.null(names(seen$value))) stop("it did not return a named list")
    list(
      result = lapply(unclass(seen$value), plain),
      labels = lapply(unclass(seen$value), axis_labels),
      texts = Filter(is.character, unclass(seen$value)),
      random_before = before,
      random_after = get0(".Random.seed", globalenv()),
      history = plain(attr(seen$value, "history", exact = TRUE)),
      printed = seen$printed,
      warnings = seen$warnings
    )
  },

  record = function(package, fun, args, seed, file) {
    observe(load_oracle(NULL, package))
    args <- with_fit(args)
    start_stream(seed, 0)
    observe(do.call(record_run, c(list(paste0(package, "::", fun)), args, list(file = file, overwrite = TRUE))))
    NULL
  },

  distances = function(name) {
    x <- as.matrix(getExportedValue("datasets", name))
    list(values = plain(x), labels = rownames(x))
  }
)

function(entry, args) {
  tryCatch(
    list(value = do.call(entries[[entry]], args)),
    error = function(e) list(error = conditionMessage(e))
  )
}

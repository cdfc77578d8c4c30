# Print the seconds that sva, with its own choice of the number of factors, and limma-voom take. Reading is not timed.
suppressMessages({library(sva); library(limma)})
table <- read.csv(commandArgs(TRUE)[1])
design <- model.matrix(~ table$group)
counts <- t(as.matrix(table[names(table) != "group"]))

analyse <- function() {
  logs <- log2(t(t(counts) / colSums(counts) * mean(colSums(counts))) + 1)
  full <- cbind(design, sva(logs, design, design[, 1])$sv)
  topTable(eBayes(lmFit(voom(counts, full), full)), coef = 2, number = Inf)
}
cat("\n", min(replicate(2, system.time(analyse())[["elapsed"]])), "\n")

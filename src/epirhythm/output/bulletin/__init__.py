"""The weekly bulletin: series to findings, findings to a document, and that to three formats."""

"""From an AnnData and a request to arrays: values, genes, design and pooling."""

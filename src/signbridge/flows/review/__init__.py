"""Review in A.nnotate: `lifecycle` takes a review from open to closed, and `polls` say which need a visit."""

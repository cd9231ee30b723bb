-- Both are false for a file that was applied before Allot kept files inside their schema and narrowed the catalog to it.
ALTER TABLE central.applied_files
    -- It passed those checks. One that did not is exempt from them for good, or its installation could not start.
    ADD screened boolean NOT NULL DEFAULT false,
    -- Every tenant is known to have what the file makes today.
    ADD compared boolean NOT NULL DEFAULT false;

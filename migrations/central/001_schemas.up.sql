-- Every tenant schema, claimed or not.
CREATE TABLE central.schemas (
    name        text PRIMARY KEY,
    state       text NOT NULL CHECK (state IN ('building', 'spare', 'claimed')),
    -- {"module": version}, a copy of the schema's own version tables that commits with them.
    versions    jsonb NOT NULL DEFAULT '{}',
    -- The last migration that failed here, until one succeeds.
    failure     jsonb,
    -- Identifies the files that built the schema. The first migration after its claim clears it.
    fingerprint text,
    created_at  timestamptz NOT NULL DEFAULT now(),
    -- When it was last built on, claimed or migrated.
    touched_at  timestamptz NOT NULL DEFAULT now()
) WITH (fillfactor = 70);
CREATE INDEX schemas_unclaimed ON central.schemas (created_at) WHERE state <> 'claimed';

-- Each migration file as it was when a tenant first got it.
CREATE TABLE central.applied_files (
    module     text NOT NULL,
    version    bigint NOT NULL,
    name       text NOT NULL,
    checksum   text NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (module, version)
);

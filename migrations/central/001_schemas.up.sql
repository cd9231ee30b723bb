-- Every tenant schema, claimed or not.
CREATE TABLE central.schemas (
    name       text PRIMARY KEY,
    state      text NOT NULL CHECK (state IN ('building', 'spare', 'claimed')),
    -- {"module": version}, a copy of the schema's own version tables that commits with them.
    versions   jsonb NOT NULL DEFAULT '{}',
    -- The last migration that failed here, until one succeeds.
    failure    jsonb,
    created_at timestamptz NOT NULL DEFAULT now()
);

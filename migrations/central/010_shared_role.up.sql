-- The role that all tenants have under shared isolation. It is made when it is first needed.
ALTER TABLE central.installation
    ADD shared_role text NOT NULL DEFAULT 'tenant_shared_' || left(replace(gen_random_uuid()::text, '-', ''), 12);

-- Built on a Citus coordinator while a worker was down, and yet to be handed to a worker.
ALTER TABLE central.schemas ADD unplaced boolean NOT NULL DEFAULT false;
CREATE INDEX schemas_unplaced ON central.schemas (name) WHERE unplaced;

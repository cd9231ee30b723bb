-- What applications find a tenant by. It is random, since a restored backup hands out the same numbers again.
ALTER TABLE central.tenants
    ADD stable_key text COLLATE "C" NOT NULL UNIQUE DEFAULT 'org_' || replace(gen_random_uuid()::text, '-', '');

-- Tenants' own host names, as DNS has them.
CREATE TABLE central.hosts (
    name       text COLLATE "C" PRIMARY KEY,
    tenant_key bigint NOT NULL REFERENCES central.tenants ON DELETE CASCADE
);
CREATE INDEX ON central.hosts (tenant_key);

-- When each kind of job is next queued. In a rolling deploy, two binaries may have different schedules for one.
CREATE TABLE central.schedules (
    kind   text,
    cron   text,
    due_at timestamptz NOT NULL,
    PRIMARY KEY (kind, cron)
);

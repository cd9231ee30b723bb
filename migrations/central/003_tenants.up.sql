-- id is the domain, which a rename changes; other tables refer to key, which never changes.
CREATE TABLE central.tenants (
    key        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id         text COLLATE "C" NOT NULL CONSTRAINT tenants_id_key UNIQUE,
    name       text NOT NULL,
    schema     text NOT NULL UNIQUE REFERENCES central.schemas,
    status     text NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'suspended')),
    created_at timestamptz NOT NULL DEFAULT now(),
    deleted_at timestamptz
);

-- A system role has no tenant, and its permissions are declared by the modules.
CREATE TABLE central.roles (
    id          bigint GENERATED ALWAYS AS IDENTITY (START WITH 101) PRIMARY KEY,
    tenant_key  bigint REFERENCES central.tenants ON DELETE CASCADE,
    name        text NOT NULL,
    description text NOT NULL,
    permissions text[] NOT NULL DEFAULT '{}'
);
CREATE UNIQUE INDEX roles_name_key ON central.roles (tenant_key, lower(name));
INSERT INTO central.roles (id, name, description) OVERRIDING SYSTEM VALUE VALUES
    (1, 'owner', 'Full control of the organization'),
    (2, 'admin', 'Everything except what is reserved for owners'),
    (3, 'manager', 'Runs the daily work and sees the team'),
    (4, 'agent', 'Does the daily work'),
    (5, 'viewer', 'Reads, and changes nothing');

CREATE TABLE central.members (
    tenant_key bigint NOT NULL REFERENCES central.tenants ON DELETE CASCADE,
    user_id    bigint NOT NULL REFERENCES central.users ON DELETE CASCADE,
    role_id    bigint NOT NULL REFERENCES central.roles DEFERRABLE INITIALLY DEFERRED,
    status     text NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'suspended')),
    joined_at  timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (tenant_key, user_id)
);
CREATE INDEX ON central.members (user_id);
CREATE INDEX ON central.members (role_id);

-- Invitations and API keys hang from a membership, and go when it goes.
CREATE TABLE central.invitations (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_key bigint NOT NULL,
    email      text NOT NULL,
    role_id    bigint NOT NULL REFERENCES central.roles ON DELETE CASCADE,
    invited_by bigint NOT NULL,
    token_hash bytea NOT NULL UNIQUE,
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz NOT NULL,
    UNIQUE (tenant_key, email),
    FOREIGN KEY (tenant_key, invited_by) REFERENCES central.members ON DELETE CASCADE
);

CREATE TABLE central.api_keys (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_key   bigint NOT NULL,
    created_by   bigint NOT NULL,
    name         text NOT NULL,
    prefix       text NOT NULL, -- the start of the token, to tell keys apart
    token_hash   bytea NOT NULL UNIQUE,
    permissions  text[] NOT NULL,
    created_at   timestamptz NOT NULL DEFAULT now(),
    expires_at   timestamptz,
    last_used_at timestamptz,
    FOREIGN KEY (tenant_key, created_by) REFERENCES central.members ON DELETE CASCADE
);
CREATE INDEX ON central.api_keys (tenant_key, created_by);

-- Actors and targets are copied, not referred to, so that an event outlives them.
-- An event with no tenant concerns an account or the installation, and only operators see it.
CREATE TABLE central.audit_events (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_key  bigint REFERENCES central.tenants ON DELETE CASCADE,
    action      text NOT NULL,
    actor_type  text NOT NULL CHECK (actor_type IN ('user', 'api_key', 'operator', 'system', 'anonymous')),
    actor_id    bigint, -- a user; for an API key, its creator
    actor_name  text NOT NULL,
    actor_email text NOT NULL,
    target_type text NOT NULL,
    target_id   text NOT NULL,
    target_name text NOT NULL,
    details     jsonb NOT NULL,
    ip          text NOT NULL,
    created_at  timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON central.audit_events (tenant_key, id);
CREATE INDEX ON central.audit_events (created_at);

-- Tenant roles that have no schema: made ahead of their sign-ups, or spent by a purge and yet to be dropped.
CREATE TABLE central.idle_roles (
    name  text PRIMARY KEY,
    spent boolean NOT NULL
);
CREATE INDEX idle_roles_unspent ON central.idle_roles (name) WHERE NOT spent;

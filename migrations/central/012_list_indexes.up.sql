-- Each list is read in order from an index that starts with whose it is, so a page passes nobody else's rows.
CREATE INDEX CONCURRENTLY tenants_closed ON central.tenants (id) WHERE status <> 'active' OR deleted_at IS NOT NULL;
CREATE INDEX CONCURRENTLY tenants_by_creation ON central.tenants (created_at);
CREATE INDEX CONCURRENTLY sessions_by_user ON central.sessions (user_id, id);
CREATE INDEX CONCURRENTLY members_by_role ON central.members (role_id, tenant_key);
-- Postgres rates an index on the owner alone cheaper than those two, and would then sort all of the owner's rows.
DROP INDEX CONCURRENTLY IF EXISTS sessions_user_id_idx;
DROP INDEX CONCURRENTLY IF EXISTS members_role_id_idx;
CREATE INDEX CONCURRENTLY members_suspended ON central.members (tenant_key, joined_at, user_id) WHERE status = 'suspended';
CREATE INDEX CONCURRENTLY invitations_by_tenant ON central.invitations (tenant_key, id);
CREATE INDEX CONCURRENTLY api_keys_by_tenant ON central.api_keys (tenant_key, id);

-- The audit log's filters. The time is an expression so that a filter cannot use the index on created_at alone, which
-- has every tenant's events.
CREATE INDEX CONCURRENTLY audit_events_by_action ON central.audit_events (split_part(action, '.', 1), tenant_key, id);
CREATE INDEX CONCURRENTLY audit_events_by_actor ON central.audit_events (actor_id, tenant_key, id) WHERE actor_id IS NOT NULL;
CREATE INDEX CONCURRENTLY audit_events_by_email ON central.audit_events (actor_email, tenant_key, id) WHERE actor_email <> '';
CREATE INDEX CONCURRENTLY audit_events_by_time ON central.audit_events (tenant_key, (created_at AT TIME ZONE 'UTC'));
VACUUM (ANALYZE, INDEX_CLEANUP off, TRUNCATE off) central.audit_events;

CREATE INDEX CONCURRENTLY users_search ON central.users USING gin (central.search_keys(name || chr(10) || email));

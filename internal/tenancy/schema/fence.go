package schema

// SQL that a block builds as it runs cannot be screened beforehand. These two statements stand around it, and fail the
// file if it has reached outside the schema. The tenant's role would stop most of that, but there may be no role.

// outside sums up the schemas that are neither a tenant's nor Allot's, and their objects. It reads by index alone.
const outside = `(SELECT concat(count(*), ' ', sum(objid::bigint)) FROM pg_catalog.pg_namespace n
	LEFT JOIN LATERAL (SELECT objid FROM pg_catalog.pg_depend
		WHERE refclassid = 'pg_catalog.pg_namespace'::regclass AND refobjid = n.oid OFFSET 0) d ON true
	WHERE (nspname < 'pg_' OR nspname >= 'pg` + "`" + `' AND nspname < '` + Prefix + `' OR nspname >= 'tenant` + "`" + `')
		AND nspname NOT IN ('central', 'extensions', 'information_schema'))`

const noteOutside = "SELECT set_config('allot.outside', " + outside + ", true)"

// checkOutside passes the locks that reading a table, or referring to it, takes.
const checkOutside = `DO $$
DECLARE changed text := (SELECT min(c.oid::regclass::text) FROM pg_catalog.pg_locks l JOIN pg_catalog.pg_class c ON c.oid = l.relation
	WHERE l.pid = pg_backend_pid() AND l.mode NOT IN ('AccessShareLock', 'RowShareLock', 'ShareRowExclusiveLock')
		AND (SELECT nspname <> current_schema() AND nspname !~ '^pg_' FROM pg_catalog.pg_namespace WHERE oid = c.relnamespace));
BEGIN
	IF changed IS NOT NULL OR current_setting('allot.outside') <> ` + outside + ` THEN
		RAISE 'this changes %, which all tenants would share: name no schema in it',
			coalesce(changed, 'something outside the tenant''s schema');
	END IF;
END $$`

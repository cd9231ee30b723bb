package schema

import (
	"fmt"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

// rescueExtensions moves out any extension that dynamic SQL has put into the current schema, where it would be
// dropped with the tenant and take other tenants' columns along.
const rescueExtensions = `DO $$
DECLARE stray name;
BEGIN
	FOR stray IN SELECT extname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
		WHERE nspname = current_schema() AND nspname <> 'extensions'
	LOOP
		EXECUTE format('ALTER EXTENSION %I SET SCHEMA extensions', stray);
	END LOOP;
END $$`

const extensionSchema = "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = $1"

// installExtensions creates the file's extensions, as the connecting user since a tenant's role may not.
func (d *driver) installExtensions() error {
	for _, extension := range d.file.Extensions {
		if err := d.install(extension); err != nil {
			return d.file.failure(script.Statement{Line: extension.Line}, err)
		}
	}
	return nil
}

func (d *driver) install(extension script.Extension) error {
	var p pipeline
	p.add(extensionSchema, extension.Name)
	values, err := p.send(d.ctx, d.conn)
	if err != nil {
		return err
	}
	switch home := values[0]; {
	case home == "":
		return d.create(extension)
	case home == "extensions" || home == "pg_catalog" || extension.Optional:
		return nil
	case home == "public":
		return fmt.Errorf("extension %[1]s is in schema public, which tenants do not see: "+
			"run ALTER EXTENSION %[1]s SET SCHEMA extensions", quote(extension.Name))
	}
	return nil // It insists on a schema of its own.
}

// create holds a lock until the file commits, so that the first tenants do not race to create the same extension.
func (d *driver) create(extension script.Extension) error {
	create := "CREATE EXTENSION IF NOT EXISTS " + quote(extension.Name) + " SCHEMA extensions CASCADE"
	if extension.Version != "" {
		create += " VERSION " + quote(extension.Version)
	}
	var p pipeline
	p.add("SELECT pg_advisory_xact_lock($1)", lockKey("extensions"))
	p.add("SAVEPOINT extension")
	p.add("SET LOCAL ROLE NONE")
	p.add(create)
	p.add("RELEASE extension")
	d.queueEnter(&p, true)
	values, err := p.send(d.ctx, d.conn)
	if err != nil && extension.Optional && len(values) > 1 {
		_, err = d.conn.Exec(d.ctx, "ROLLBACK TO extension")
	}
	return err
}

package schema

import (
	"cmp"
	"fmt"

	"github.com/allot/allot/internal/pkg/pg"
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

// installExtensions creates the file's missing extensions. Each gets a transaction of its own, as the connecting user:
// a tenant's role may not create one, and Citus deadlocks on a transaction that does so between two roles.
func (d *driver) installExtensions() error {
	for _, extension := range d.file.Extensions {
		missing, err := d.isMissing(extension)
		if missing {
			err = d.outsideTransaction(func() error { return d.create(extension) })
		}
		if err != nil {
			return d.file.failure(script.Statement{Line: extension.Line}, err)
		}
	}
	return nil
}

func (d *driver) isMissing(extension script.Extension) (bool, error) {
	home, err := pg.Value[string](d.ctx, d.conn,
		"SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = $1", extension.Name)
	if home == "public" && !extension.Optional {
		return false, fmt.Errorf("extension %[1]s is in schema public, which tenants do not see: "+
			"run ALTER EXTENSION %[1]s SET SCHEMA extensions", quote(extension.Name))
	}
	return pg.NoRows(err), pg.IfNoRows(err, nil)
}

// outsideTransaction gives up the step's transaction, in which nothing has happened yet, and begins it again after fn.
func (d *driver) outsideTransaction(fn func() error) error {
	if err := cmp.Or(d.Unlock(), fn()); err != nil {
		return err
	}
	return d.beginAgain()
}

// beginAgain gives way if another migrator has applied the file while the lock was free.
func (d *driver) beginAgain() error {
	version := d.version
	if err := d.begin(); err != nil || d.version == version {
		return err
	}
	return errHeld
}

// create takes a lock, since the first tenants of a run all find the extension missing. CASCADE also makes Postgres
// ignore SCHEMA for an extension that insists on its own.
func (d *driver) create(extension script.Extension) error {
	create := "CREATE EXTENSION IF NOT EXISTS " + quote(extension.Name) + " SCHEMA extensions CASCADE"
	if extension.Version != "" {
		create += " VERSION " + quote(extension.Version)
	}
	var p pipeline
	p.add("BEGIN ISOLATION LEVEL READ COMMITTED")
	p.add("SELECT pg_advisory_xact_lock($1)", lockKey("extensions"))
	p.add(create)
	p.add("COMMIT")
	_, err := p.send(d.ctx, d.conn)
	if extension.Optional && pg.Code(err) != "" {
		return d.Unlock()
	}
	return err
}

package cli_test

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/schema"
)

const (
	addNote     = "ALTER TABLE orders ADD note text;"
	indexStatus = "CREATE INDEX CONCURRENTLY orders_status ON orders (status);"
	validIndex  = "SELECT count(*) FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE relname = 'orders_status' AND indisvalid"
)

func TestAKillAtAnyStepOfASignUpLeavesTheDomainFree(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.file("001_pause.up.sql", "CREATE TABLE notes (id int PRIMARY KEY); SELECT pg_advisory_xact_lock_shared(1);")
	steps := []string{"SELECT pg_advisory_xact_lock(1)"}
	for _, table := range []string{"schemas", "tenants", "users", "members", "sessions", "audit_events"} {
		steps = append(steps, "LOCK central."+table+" IN SHARE MODE")
	}
	server := f.replica()
	for i, step := range steps {
		id := fmt.Sprint("store-", i)
		release := f.hold(step)
		answer := make(chan int)
		go func() { answer <- server.signUp(id) }()
		f.await(someoneWaits)
		server.end(os.Kill)
		require.Zero(t, <-answer, step)
		release()

		server = f.replica()
		require.Equal(t, i, fleetValue[int](f, "SELECT count(*) FROM central.tenants"), step)
		require.Equal(t, i, fleetValue[int](f, "SELECT count(*) FROM central.users"), step)
		require.Equal(t, http.StatusCreated, server.signUp(id), step)
		require.Equal(t, http.StatusOK, server.orders(f.app.Login(id, "owner@"+id+".example.com")), step)
	}
	server.end(os.Kill)
	f.requireWhole()

	f.exec("UPDATE central.schemas SET touched_at = now() - interval '1 hour'")
	f.run("doctor", "--fix")
	assert.Equal(t, len(steps), fleetValue[int](f, `SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'tenant\_%'`),
		"what the kills left is swept")
}

func TestAKilledMigrationLeavesWholeVersionsAndARerunFinishes(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{os.Kill, os.Interrupt} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			f := newFleet(t, "a", "b", "c")
			f.file("001_note.up.sql", "CREATE TABLE notes (id int PRIMARY KEY);\n"+addNote)
			f.file("002_tag.up.sql", "ALTER TABLE orders ADD tag text;")
			release := f.hold("LOCK " + f.schemaOf("b") + ".orders IN ACCESS SHARE MODE")
			migrator := f.start("migrate", "--workers", "1", "--lock-timeout", "5m")
			f.await(someoneWaits)
			o := migrator.end(signal)
			if signal == os.Interrupt {
				assert.Equal(t, 1, o.code)
				assert.Contains(t, o.stdout, "Migrated 1 tenant: 0 failed, 0 needed nothing, 2 not reached")
				assert.Contains(t, o.stderr, "interrupted")
				f.await("SELECT NOT (" + someoneWaits + ")") // Its statement is cancelled, and keeps no request waiting.
			}
			release()

			f.requireWhole()
			assert.Equal(t, "a", f.having("tag"))
			assert.Contains(t, f.fail("migrate", "status"), "Behind: b, c")
			assert.Equal(t, 2, decode[schema.Report](f.site, "migrate").Migrated)
			assert.Equal(t, "a b c", f.having("tag"))
			f.run("migrate", "status")
		})
	}
}

func TestAKilledConcurrentIndexIsFinishedByARerun(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{os.Kill, os.Interrupt} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			f := newFleet(t, "a", "b")
			f.file("001_index.up.sql", indexStatus)
			release := f.hold("LOCK " + f.schemaOf("a") + ".orders IN ROW EXCLUSIVE MODE")
			migrator := f.start("migrate", "--workers", "1")
			f.await(someoneWaits)
			migrator.end(signal)
			require.Equal(t, 1, fleetValue[int](f, "SELECT count(*) FROM pg_index WHERE NOT indisvalid"), "it was half built")
			release()

			assert.Equal(t, 2, decode[schema.Report](f.site, "migrate").Migrated)
			assert.Equal(t, 2, fleetValue[int](f, validIndex))
			f.requireWhole()
		})
	}
}

func TestTwoMigratorsRunAtOnceWhileTenantsSignUp(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b", "c", "d")
	f.file("001_note.up.sql", addNote+" INSERT INTO orders (customer_name, total_cents) VALUES ('seed', 1);")
	f.file("002_index.up.sql", indexStatus)
	release := f.hold("LOCK " + f.schemaOf("b") + ".orders IN ACCESS SHARE MODE")
	first, second := f.start("migrate", "--json"), f.start("migrate", "--json")
	f.await("SELECT count(*) = 3 FROM central.schemas WHERE versions ->> 'custom' = '2'")
	f.owners["older"] = f.app.Register("older")
	f.create("newer")
	release()

	assert.Empty(t, first.report().Failed)
	assert.Empty(t, second.report().Failed)
	f.run("migrate", "status")
	assert.Equal(t, 6, fleetValue[int](f, validIndex))
	for id := range f.owners {
		assert.Equal(t, 1, fleetValue[int](f, "SELECT count(*) FROM "+f.schemaOf(id)+".orders"), "the file ran once in %s", id)
	}
	f.requireWhole()
}

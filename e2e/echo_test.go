package e2e_test

import (
	"context"
	"testing/fstest"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/tenancy"
)

// withEcho is the setting that adds the module echo to the test's allot.
const withEcho = "WITH_ECHO=1"

// echo has a public route that stores a call together with a job, and the job copies it by way of a shared table.
var echo = tenancy.Module{
	Name: "echo",
	Migrations: fstest.MapFS{"1_calls.up.sql": {Data: []byte(
		"CREATE TABLE calls (mark text PRIMARY KEY, word text NOT NULL); CREATE TABLE echoes (mark text PRIMARY KEY, tenant text NOT NULL)")}},
	SharedMigrations: fstest.MapFS{"1_words.up.sql": {Data: []byte("CREATE TABLE words (word text PRIMARY KEY); INSERT INTO words VALUES ('hello')")}},
	Jobs:             []tenancy.JobKind{{Name: "repeat", Job: repeat{}}},
	Seed:             func(_ context.Context, t tenancy.Tenant, db *gorm.DB) error { return storeCall(db, t.ID+" seed") },
	Routes: func(r *tenancy.Router) {
		r.POST("/echo/:mark", tenancy.Public, func(c *gin.Context) error {
			return tenancy.DB(c).Transaction(func(tx *gorm.DB) error { return storeCall(tx, c.Param("mark")) })
		})
	},
}

func storeCall(tx *gorm.DB, mark string) error {
	if err := tx.Exec("INSERT INTO calls VALUES (?, 'hello')", mark).Error; err != nil {
		return err
	}
	return tenancy.Enqueue(tx, repeat{mark})
}

type repeat struct{ Mark string }

func (j repeat) Run(_ context.Context, t tenancy.Tenant, db *gorm.DB) error {
	return db.Exec("INSERT INTO echoes SELECT mark, ? FROM calls JOIN words USING (word) WHERE mark = ? ON CONFLICT DO NOTHING", t.ID, j.Mark).Error
}

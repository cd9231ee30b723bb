package tenancy

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// Job is a piece of background work: a struct whose exported fields are its arguments, which are stored as JSON.
type Job interface {
	// Run is given the tenant that queued the job, and its database. After an error or a panic it is tried again. It may
	// also run again after a crash, so it must be safe to repeat. It must return when ctx ends.
	Run(ctx context.Context, t Tenant, db *gorm.DB) error
}

// JobKind declares one type of Job. Name and Job are required.
type JobKind struct {
	// Name has up to 60 lower-case letters, digits and underscores. It is stored with each job, so it must not change.
	Name string
	// Job is a value of the type. Every run gets its unexported fields, so put an API client there. Its exported fields are
	// the arguments of the runs that Cron starts.
	Job Job
	// Attempts is how often a job is tried before it counts as failed: 25 by default, which takes about 19 hours.
	Attempts int
	// Timeout ends the context of a run. The default is a minute.
	Timeout time.Duration
	// Cron, such as "0 3 * * *", "@hourly" or "CRON_TZ=Europe/Paris 0 3 * * *", queues the job for each active tenant, or
	// once if it is Global. Times are UTC by default.
	Cron string
	// Global jobs belong to no tenant, whoever queues them. They get the zero Tenant, and the database of App.Shared.
	Global bool
}

// ErrNoRetry makes a job fail at once, if its error wraps it.
var ErrNoRetry = errors.New("not tried again")

// Enqueue queues a job for db's tenant. Given a transaction, the job exists only if that commits.
func Enqueue(db *gorm.DB, job Job) error { return EnqueueAt(db, job, time.Time{}) }

// EnqueueAt is Enqueue for a job that must not start before a time.
func EnqueueAt(db *gorm.DB, job Job, at time.Time) error {
	return withBacking(db, func(b backing, q scope.Central) error { return b.Enqueue(q, job, at) })
}

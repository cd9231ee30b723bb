// Package scope makes *gorm.DB handles that reach one tenant's schema.
//
// The tenant is never state on a connection. Each statement travels in one pipeline with a transaction-local setting of
// search_path, role and statement_timeout, so there is nothing to reset and no extra round trip, and a transaction
// pooler may sit in between. A handle holds a connection only while a statement or a transaction is under way.
package scope

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.opentelemetry.io/otel/trace"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/allot/allot/internal/tenancy/isolation"
)

// ErrNoTenant is the error of every statement on a handle that is bound to no tenant.
var ErrNoTenant = errors.New("this database handle has no tenant: take it from a guarded route, a job, InTenant or EachTenant")

// Options shape a Pool.
type Options struct {
	// Roles says as whom a statement runs.
	Roles isolation.Roles
	// Pooled says that a transaction pooler sits between us and Postgres.
	Pooled bool
	// Share is the most connections that one tenant holds at once.
	Share int
	// BackendMemory is the size in bytes at which a connection is replaced. Zero means the default.
	BackendMemory int64
	Log           *slog.Logger
	// Tracer is nil unless statements are traced.
	Tracer trace.Tracer
	// Beside is a Pool whose GORM settings and plugins this one shares.
	Beside *Pool
}

// Binding ties a handle to a tenant.
type Binding struct {
	Schema string
	// Timeout ends a statement that runs longer. Zero means no limit.
	Timeout time.Duration
	// Tenant names the tenant in traces.
	Tenant string
	// Backing is a tenancy.backing.
	Backing any
}

// Pool hands out handles that share a set of connections.
type Pool struct {
	lanes  *lanes
	opts   Options
	shares shares
	// open has, for each lane, the rows that a statement outside a transaction is being read from.
	open []atomic.Pointer[rows]
	sql  *sql.DB
	gorm *gorm.DB
}

// New returns a Pool that opens connections as cfg says, when they are first needed.
func New(ctx context.Context, cfg *pgxpool.Config, opts Options) (*Pool, error) {
	// One lane more than another tenant can fill. Behind a pooler, a connection is not a backend.
	own := opts.Share + 1
	if opts.Pooled {
		own = int(cfg.MaxConns)
	}
	lanes, err := newLanes(ctx, cfg, own)
	if err != nil {
		return nil, err
	}
	return newPool(lanes, opts)
}

func newPool(lanes *lanes, opts Options) (*Pool, error) {
	if opts.BackendMemory == 0 {
		opts.BackendMemory = defaultBackendMemory
	}
	p := &Pool{lanes: lanes, opts: opts, shares: shares{size: opts.Share, byTenant: map[string]*share{}}}
	if lanes != nil {
		p.open = make([]atomic.Pointer[rows], len(lanes.pools))
	}
	p.sql = sql.OpenDB(connector{p})
	p.sql.SetMaxIdleConns(256) // These hold no connection to Postgres.
	if opts.Beside != nil {
		p.gorm = opts.Beside.gorm
		return p, nil
	}
	var err error
	p.gorm, err = gorm.Open(postgres.New(postgres.Config{Conn: &handle{pool: p}}), &gorm.Config{
		Logger:  logger.Default.LogMode(logger.Silent), // Its lines quote users' data, so only Debug prints them.
		NowFunc: func() time.Time { return time.Now().UTC().Truncate(time.Microsecond) },
	})
	if err != nil {
		return nil, fmt.Errorf("open GORM: %w", err)
	}
	return p, nil
}

// GORM returns what every handle is made from. It is bound to no tenant.
func (p *Pool) GORM() *gorm.DB { return p.gorm }

// Close closes the connections, once they have been given back.
func (p *Pool) Close() error {
	defer p.lanes.close()
	return p.sql.Close()
}

// DB returns a handle that stays bound to b, whatever context it is later given.
func (p *Pool) DB(ctx context.Context, b Binding) *gorm.DB {
	db := p.gorm.Session(&gorm.Session{Context: ctx, NewDB: true})
	db.ConnPool = &handle{pool: p, binding: b}
	db.Statement.ConnPool = db.ConnPool
	return db
}

var connectionless = sync.OnceValue(func() *Pool {
	p, _ := newPool(nil, Options{}) // With nothing to connect to, nothing can fail.
	return p
})

// Unbound returns a handle on which every statement fails with ErrNoTenant.
func Unbound() *gorm.DB { return connectionless().DB(context.Background(), Binding{}) }

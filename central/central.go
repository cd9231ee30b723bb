// Package central opens an Allot installation: its database, its modules and its HTTP API.
//
// A program that has no server of its own needs only cli.Main. One that has a Gin server calls Open, then Mount, and
// guards its own routes with Require.
package central

import (
	"context"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/allot/allot/internal/http/api"
	"github.com/allot/allot/internal/wiring/config"
	"github.com/allot/allot/internal/wiring/platform"
	"github.com/allot/allot/tenancy"
)

// Config holds the settings. It has a field for each variable in docs/settings.md, and two more: Logger, a
// *slog.Logger to use in place of Allot's own, and NoMigrate, which leaves migrations to `allot migrate`.
// Start from LoadConfig or DefaultConfig: the zero value is not valid.
type Config config.Config

// Switch is the type of the settings that are on or off.
type Switch = config.Switch

// LoadConfig reads the environment, and a .env file for what that lacks. Its error names each bad variable. Open
// logs a warning for each unknown ALLOT_ name, and for each value that .env does not give as it was written.
func LoadConfig() (Config, error) {
	cfg, err := config.Load()
	return Config(cfg), err
}

// DefaultConfig returns the settings of an empty environment.
func DefaultConfig() Config { return Config(config.Default()) }

// App is an open installation. It is safe for concurrent use.
type App struct {
	// App has the methods that reach tenants and the shared tables.
	tenancy.App

	platform *platform.Platform
	api      *api.API
}

// Open connects, applies pending central and tenant migrations, and starts the background work: jobs, mail, spare
// schemas and sweeping. Several replicas may do so at once. ctx bounds the opening alone; the App runs until it is closed.
func Open(ctx context.Context, cfg Config, modules ...tenancy.Module) (*App, error) {
	config.Config(cfg).LogWarnings()
	p, err := platform.Connect(ctx, config.Config(cfg), modules...)
	if err != nil {
		return nil, err
	}
	app := &App{platform: p}
	if app.api, err = api.New(p); err == nil {
		err = p.Serve(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, p.Close())
	}
	app.App = p.App
	return app, nil
}

// Close stops the background work and closes the connections. Stop serving requests first. Running jobs get
// 5 seconds, and a relay that has a message and has not answered yet gets 30.
func (a *App) Close() error {
	a.api.EndStreams()
	return a.platform.Close()
}

// Handler serves everything: the API, the probes and the web pages.
func (a *App) Handler() http.Handler { return a.api.Handler() }

// Metrics serves Prometheus metrics. It has no guard, so keep it off the public address.
func (a *App) Metrics() http.Handler { return a.api.Metrics() }

// Mount adds /api/v1, /.well-known/jwks.json and /openapi.json to a Gin router. For the probes and the pages behind
// mailed links too, and for HEAD under /api/v1,
// add router.NoRoute(gin.WrapH(app.Handler())).
func (a *App) Mount(router gin.IRoutes) { a.api.Mount(router) }

// Require returns the X-Tenant middleware for a route of your own. It counts the request, and lets it through only for
// an active member who holds the permission, after which tenancy.DB works. If the handler writes nothing and reports
// an error with c.Error, that is answered as a module's would be.
//
// Gin reuses its contexts, so take tenancy.DB(c) before you start a goroutine, not inside it. Require panics if no
// module declares the permission, unless that is tenancy.Public.
func (a *App) Require(permission string) gin.HandlerFunc { return a.api.Require(permission) }

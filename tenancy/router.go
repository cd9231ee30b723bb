package tenancy

import (
	"cmp"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"
)

// Handler serves a request whose caller is an active member of the tenant and holds the route's permission, unless
// that is Public.
//
// It either writes an answer or returns an error. A *fault.Error answers with its own status and message, and
// gorm.ErrRecordNotFound or sql.ErrNoRows with 404. Any other error is logged, and answered with a bare 500.
type Handler func(c *gin.Context) error

// Public stands in place of a permission for a route that anyone may call. No token is read. If the request names a tenant,
// by X-Tenant or by its host, DB is that tenant's. If it names none, a handler that uses DB answers 400.
const Public = "(public)"

// Limits are a route's own. A zero field keeps the default.
type Limits struct {
	// Body is the most bytes that can be read from a request, past which the answer is 413. By default Bind takes 1 MiB,
	// and so does any reading on a public route; on any other, a handler that reads the body itself has no limit.
	Body int64
	// Timeout is for the whole request, its upload and its answer included. Each statement keeps the statement timeout.
	Timeout time.Duration
	// Rate is how often one client address may call a public route in a minute. The default is ALLOT_RATE_API.
	Rate int
}

// Route is one declared route. Path is in Gin's syntax, without the /api/v1 in front.
type Route struct {
	Method     string
	Path       string
	Permission string
	Handler    Handler
	Limits     Limits
}

// Router collects a module's routes. A permission that no module declares stops start-up.
type Router struct {
	routes []Route
	limits Limits
	parent *Router
}

// With returns a Router whose routes are added to r. They have the limits, and r's for any field that is zero.
func (r *Router) With(l Limits) *Router {
	return &Router{parent: r, limits: Limits{
		Body: cmp.Or(l.Body, r.limits.Body), Timeout: cmp.Or(l.Timeout, r.limits.Timeout), Rate: cmp.Or(l.Rate, r.limits.Rate),
	}}
}

// GET declares a route that only callers who hold the permission may use. So do the other methods.
func (r *Router) GET(path, permission string, h Handler) { r.add(http.MethodGet, path, permission, h) }

// POST is GET for the POST method.
func (r *Router) POST(path, permission string, h Handler) {
	r.add(http.MethodPost, path, permission, h)
}

// PUT is GET for the PUT method.
func (r *Router) PUT(path, permission string, h Handler) { r.add(http.MethodPut, path, permission, h) }

// PATCH is GET for the PATCH method.
func (r *Router) PATCH(path, permission string, h Handler) {
	r.add(http.MethodPatch, path, permission, h)
}

// DELETE is GET for the DELETE method.
func (r *Router) DELETE(path, permission string, h Handler) {
	r.add(http.MethodDelete, path, permission, h)
}

// Routes returns what has been declared.
func (r *Router) Routes() []Route { return r.routes }

func (r *Router) add(method, path, permission string, h Handler) {
	route := Route{Method: method, Path: path, Permission: permission, Handler: h, Limits: r.limits}
	for ; r != nil; r = r.parent {
		r.routes = append(r.routes, route)
	}
}

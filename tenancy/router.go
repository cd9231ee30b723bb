package tenancy

import (
	"net/http"

	"github.com/gin-gonic/gin"
)

// Handler serves a request whose caller is an active member of the tenant and holds the route's permission.
//
// It either writes an answer or returns an error. A *fault.Error answers with its own status and message, and
// gorm.ErrRecordNotFound with 404. Any other error is logged, and answered with a bare 500.
type Handler func(c *gin.Context) error

// Route is one declared route. Path is in Gin's syntax, without the /api/v1 in front.
type Route struct {
	Method     string
	Path       string
	Permission string
	Handler    Handler
}

// Router collects a module's routes. A permission that no module declares stops start-up.
type Router struct {
	routes []Route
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
	r.routes = append(r.routes, Route{Method: method, Path: path, Permission: permission, Handler: h})
}

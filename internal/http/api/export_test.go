package api

// YieldingRoutes returns the routes that no Gin router lists.
func YieldingRoutes() (routes []string) {
	for _, r := range new(API).yieldingRoutes() {
		routes = append(routes, r.method+" "+r.path)
	}
	return routes
}

package wordpress

import (
	"net/http"
	"strings"
)

func siteIndex(c *call) error {
	return c.reply(http.StatusOK, object{
		{"name", c.name},
		{"description", c.description},
		{"url", c.root},
		{"home", c.root},
		{"gmt_offset", 0},
		{"timezone_string", "UTC"},
		{"namespaces", []string{v2Namespace}},
		{"authentication", object{}},
		{"routes", c.describeRoutes("/")},
	})
}

func namespaceIndex(c *call) error {
	return c.reply(http.StatusOK, object{
		{"namespace", v2Namespace},
		{"routes", c.describeRoutes(v2Root)},
		{"_links", object{{"up", link(c.mount + "/")}}},
	})
}

func (c *call) describeRoutes(under string) object {
	var routes object
	for _, route := range c.routes {
		if route.isIndexed() && strings.HasPrefix(route.pattern, under) {
			routes = append(routes, member{route.pattern, route.describe(c.mount)})
		}
	}
	return routes
}

// isIndexed leaves out version 1, whose routes have no namespace.
func (r route) isIndexed() bool { return r.pattern == "/" || r.namespace() != "" }

func (r route) namespace() string {
	if strings.HasPrefix(r.pattern, v2Root) {
		return v2Namespace
	}
	return ""
}

func (r route) methods() []string {
	var methods []string
	for _, endpoint := range r.endpoints {
		methods = append(methods, endpoint.methods...)
	}
	return methods
}

func (r route) describe(mount string) object {
	var endpoints []object
	for _, endpoint := range r.endpoints {
		var args object
		for _, arg := range endpoint.args {
			args = append(args, member{arg.name, arg})
		}
		endpoints = append(endpoints, object{{"methods", endpoint.methods}, {"args", args}})
	}
	about := object{{"namespace", r.namespace()}, {"methods", r.methods()}, {"endpoints", endpoints}}
	if r.matcher.NumSubexp() == 0 {
		about = append(about, member{"_links", object{{"self", link(mount + r.pattern)}}})
	}
	return about
}

func (r route) serveOptions(c *call) error {
	allowed, about := r.methods(), r.describe(c.mount)
	if c.isWP6 && r.servesUsers() {
		allowed, about = c.allowedMethods(r), append(about, member{"schema", userSchema()})
	}
	c.w.Header().Set("Allow", strings.Join(allowed, ", "))
	return c.reply(http.StatusOK, about)
}

package httpapi

import "slices"

// Routes returns every "METHOD /path" that is served, sorted.
func Routes() []string {
	var all []string
	for path, methods := range routes {
		for method := range methods {
			all = append(all, method+" "+path)
		}
	}
	slices.Sort(all)
	return all
}

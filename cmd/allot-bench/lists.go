package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/allot/allot/internal/pkg/page"
)

// The stages of the lists' benchmark, in their order.
const (
	usualSize     = iota
	othersTenfold // other tenants' data, and with it the operator's lists
	ownTenfold    // the measured tenant's lists as well
	stages
)

// probe is one way to read a list.
type probe struct {
	name string
	// ms returns a median, in milliseconds.
	ms func() (float64, error)
	// until is the last stage that it is measured in. Up to held, no stage may make it three times as slow.
	until, held int
	got         []float64
}

// benchLists reads every list while the rest of the installation grows tenfold, and then while the list itself does.
func benchLists(ctx context.Context, b *bench) (err error) {
	s, err := b.newSite(ctx, 2)
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	r := &listReader{bench: b, site: s}
	probes := r.probes(ctx)
	for stage := range stages {
		if err := errors.Join(s.stopServers(), s.growLists(ctx, b, stage)); err != nil {
			return err
		}
		if r.to, err = s.launch(ctx); err != nil {
			return err
		}
		for _, p := range probes {
			if stage <= p.until {
				ms, err := p.ms()
				if err != nil {
					return fmt.Errorf("%s: %w", p.name, err)
				}
				p.got = append(p.got, ms)
			}
		}
	}
	b.figure("In ms", "%9s %9s %9s", "usual", "rest × 10", "own × 10")
	for _, p := range probes {
		b.figure(p.name, "%s", strings.Trim(fmt.Sprintf("%9.1f", p.got), "[]"))
		worst := 0.0
		for stage := othersTenfold; stage <= p.held; stage++ {
			worst = max(worst, p.got[stage]/p.got[usualSize])
		}
		if p.held > usualSize {
			b.atMost("  "+p.name+": ratio", worst, 3)
		}
	}
	return nil
}

// listReader reads as the first tenant's owner, who is also an operator.
type listReader struct {
	*bench
	site *site
	to   *server
}

func (r *listReader) probes(ctx context.Context) (all []*probe) {
	add := func(name string, until, held int, ms func() (float64, error)) {
		all = append(all, &probe{name: name, ms: ms, until: until, held: held})
	}
	get := func(path, want string, until, held int) {
		add(path, until, held, func() (float64, error) { return r.get(ctx, path, want) })
	}
	// An exact total must cost more as its own list grows, so it is held to one stage less than a cursor is.
	paged := func(path string, until int) {
		get(path, numbered, until, until-1)
		get(withParameter(path, "cursor=first"), more, until, until)
		add(withParameter(path, "cursor=(the middle)"), until, until, func() (float64, error) {
			cursor, err := r.middle(ctx, path)
			if err != nil {
				return 0, err
			}
			return r.get(ctx, withParameter(path, "cursor="+cursor), more)
		})
	}
	for _, path := range []string{"/team", "/team/invitations", "/api-keys", "/auth/sessions", "/audit-log", "/orders", "/orders?status=paid"} {
		paged(path, ownTenfold)
	}
	// These find the same few rows in every stage, at the far end of their lists.
	for _, path := range []string{
		"/team?status=suspended", "/audit-log?action=role.deleted", "/audit-log?actor=7", "/audit-log?actor=rare@example.com",
		"/audit-log?to=" + time.Now().AddDate(0, 0, -23).Format(time.DateOnly),
	} {
		get(path, "Rare", ownTenfold, ownTenfold)
	}
	get("/auth/tenants", tenantID(0), othersTenfold, othersTenfold)
	get("/team/roles", "members_count", ownTenfold, othersTenfold)
	get("/audit-log/export", "Rare", ownTenfold, othersTenfold)
	get("/team?search=rare", "Rare", ownTenfold, othersTenfold)

	for _, path := range []string{"/admin/tenants", "/admin/users", "/admin/audit-log"} {
		paged(path, othersTenfold)
	}
	get("/admin/tenants?status=suspended", tenantID(1), othersTenfold, othersTenfold)
	for _, search := range []struct{ path, want string }{
		{"/admin/tenants?search=" + tenantID(1), tenantID(1)},
		{"/admin/users?search=rare+zola", "Rare"}, {"/admin/users?search=zol", "Rare"}, // The second is too short for the index.
		{"/admin/users?search=example.com", numbered}, {"/admin/users?search=example.com&cursor=first", more},
		{"/admin/signups", "count"}, {"/admin/migrations", "groups"},
	} {
		get(search.path, search.want, othersTenfold, usualSize)
	}

	command := func(line string, runs, held int) {
		add("allot "+line, othersTenfold, held, func() (float64, error) { return r.command(ctx, line, runs) })
	}
	command("mail list", 5, othersTenfold)
	command("tenant list", 3, usualSize)
	command("tenant list --exact-sizes", 1, usualSize)
	command("user list --search zola", 3, usualSize)
	command("user list", 1, usualSize)
	return all
}

// These are in a page by cursor, unless it is the last, and in a first page by number.
const more, numbered = `"next_cursor"`, `"page":1,`

func withParameter(path, parameter string) string {
	if strings.Contains(path, "?") {
		return path + "&" + parameter
	}
	return path + "?" + parameter
}

func (r *listReader) get(ctx context.Context, path, want string) (float64, error) {
	one := load{to: r.to, calls: []call{newCall("GET", path, tenantID(0), r.site.tokens[0], "", want)}, clients: 1}
	if _, err := one.run(ctx, r.seconds(0.1)); err != nil { // Postgres settles on a plan after five runs.
		return 0, err
	}
	got, err := one.run(ctx, r.seconds(0.4))
	return got.p50, err
}

// middle returns a cursor that is halfway through a list.
func (r *listReader) middle(ctx context.Context, path string) (string, error) {
	meta, err := r.meta(ctx, path)
	if err != nil {
		return "", err
	}
	cursor := page.First
	for left := int(*meta.Total / 2); left > 0 && err == nil; left -= meta.PerPage {
		meta, err = r.meta(ctx, withParameter(path, fmt.Sprint("per_page=", left, "&cursor=", cursor)))
		cursor = meta.NextCursor
	}
	return cursor, err
}

func (r *listReader) meta(ctx context.Context, path string) (page.Meta, error) {
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, r.to.url+"/api/v1"+path, nil) // The URL is valid.
	request.Header = http.Header{"Authorization": {"Bearer " + r.site.tokens[0]}, "X-Tenant": {tenantID(0)}}
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		return page.Meta{}, err
	}
	var body struct{ Meta page.Meta }
	if err = json.NewDecoder(answer.Body).Decode(&body); answer.StatusCode != http.StatusOK {
		err = fmt.Errorf("GET %s: %s", path, answer.Status)
	}
	return body.Meta, errors.Join(err, answer.Body.Close())
}

func (r *listReader) command(ctx context.Context, line string, runs int) (float64, error) {
	times := make([]float64, runs)
	for i := range times {
		used, err := r.site.run(ctx, strings.Fields(line)...)
		if err != nil {
			return 0, err
		}
		times[i] = used.elapsed.Seconds() * 1000
	}
	return median(times), nil
}

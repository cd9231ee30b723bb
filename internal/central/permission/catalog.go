// Package permission knows which permissions the modules declare, and which of them each role holds.
package permission

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

// The system roles, whose ids are the same in every installation.
const (
	Owner int64 = iota + 1
	Admin
	Manager
	Agent
	Viewer
)

var systemRoles = map[string]int64{"owner": Owner, "admin": Admin, "manager": Manager, "agent": Agent, "viewer": Viewer}

// SystemRole returns the id of the system role with a name, or 0.
func SystemRole(name string) int64 { return systemRoles[name] }

// Allot's own permissions.
const (
	TeamView        = "team.view"
	TeamInvite      = "team.invite"
	TeamEdit        = "team.edit"
	TeamRemove      = "team.remove"
	TeamManageRoles = "team.manage_roles"
	SettingsView    = "settings.view"
	SettingsEdit    = "settings.edit"
	APIKeysManage   = "api_keys.manage"
	AuditView       = "audit.view"
)

var builtIn = tenancy.Module{Name: "allot", Permissions: []tenancy.Permission{
	{Name: TeamView, Description: "See members and roles", Roles: []string{"manager"}},
	{Name: TeamInvite, Description: "Invite people, and manage invitations"},
	{Name: TeamEdit, Description: "Reactivate members"},
	{Name: TeamRemove, Description: "Suspend and remove members"},
	{Name: TeamManageRoles, Description: "Change members' roles, and edit custom roles"},
	{Name: SettingsView, Description: "See the settings", Roles: []string{"manager"}},
	{Name: SettingsEdit, Description: "Change the settings"},
	{Name: APIKeysManage, Description: "Create and revoke API keys"},
	{Name: AuditView, Description: "Read and export the audit log"},
}}

var nameForm = regexp.MustCompile(`^[a-z][a-z0-9_]*(\.[a-z0-9_]+)*$`)

// Permission is a declared permission.
type Permission struct {
	Name        string `json:"name"`
	Group       string `json:"group"`
	Description string `json:"description"`
}

// Catalog is all declared permissions. The slices that it returns are shared, and must not be changed.
type Catalog struct {
	all      []Permission
	declarer map[string]string
	bySystem map[int64][]string
}

// NewCatalog checks the modules' declarations, and adds Allot's own after them.
func NewCatalog(modules []tenancy.Module) (*Catalog, error) {
	c := &Catalog{declarer: map[string]string{}, bySystem: map[int64][]string{}}
	for _, id := range systemRoles {
		c.bySystem[id] = []string{}
	}
	for _, module := range append(slices.Clone(modules), builtIn) {
		for _, p := range module.Permissions {
			if err := c.add(module.Name, p); err != nil {
				return nil, fmt.Errorf("module %s: permission %q %w", module.Name, p.Name, err)
			}
		}
	}
	return c, nil
}

func (c *Catalog) add(module string, p tenancy.Permission) error {
	if !nameForm.MatchString(p.Name) {
		return fmt.Errorf("must be lower-case words joined by dots, such as %q", "invoices.view")
	}
	if other, ok := c.declarer[p.Name]; ok {
		return fmt.Errorf("is also declared by module %s", other)
	}
	holders := map[int64]bool{Owner: true, Admin: !p.OwnerOnly}
	for _, role := range p.Roles {
		id, ok := systemRoles[role]
		if !ok {
			return fmt.Errorf("names the role %q: the system roles are owner, admin, manager, agent and viewer", role)
		}
		if p.OwnerOnly && id != Owner {
			return fmt.Errorf("is OwnerOnly, and also names the role %q", role)
		}
		holders[id] = true
	}
	for id, holds := range holders {
		if holds {
			c.bySystem[id] = append(c.bySystem[id], p.Name)
		}
	}
	group, _, _ := strings.Cut(p.Name, ".")
	c.all = append(c.all, Permission{Name: p.Name, Group: cmp.Or(p.Group, group), Description: p.Description})
	c.declarer[p.Name] = module
	return nil
}

// All returns the permissions in the order of their declaration.
func (c *Catalog) All() []Permission { return c.all }

// Has reports whether some module declares the permission.
func (c *Catalog) Has(name string) bool { return c.declarer[name] != "" }

// OfRole returns what a role holds. stored is the list of a custom role, which may name permissions that are gone.
func (c *Catalog) OfRole(id int64, stored []string) []string {
	if held, system := c.bySystem[id]; system {
		return slices.Clip(held)
	}
	return Intersect(c.bySystem[Owner], stored)
}

// Check adds a problem under "permissions" for each name that is not declared.
func (c *Catalog) Check(names []string, problems fault.Fields) {
	if problems.Has("permissions") {
		return
	}
	for _, name := range names {
		if !c.Has(name) {
			problems.Add("permissions", fmt.Sprintf("The selected permission %q is invalid.", name))
		}
	}
}

// Intersect returns the permissions of a that are also in b.
func Intersect(a, b []string) []string {
	both := []string{}
	for _, name := range a {
		if slices.Contains(b, name) {
			both = append(both, name)
		}
	}
	return both
}

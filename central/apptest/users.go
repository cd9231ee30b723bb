package apptest

import (
	"fmt"
	"net/http"
)

// Guest returns a client with no token and no tenant.
func (a *App) Guest() *Client { return &Client{app: a} }

// Register makes a tenant, and returns its owner, whose address is owner@ID.example.com.
func (a *App) Register(id string) *Client {
	a.t.Helper()
	return a.signedIn(id, a.Guest().Post("/tenants", map[string]string{
		"company_name": id, "domain": id, "admin_name": "Owner of " + id, "admin_email": "owner@" + id + ".example.com",
		"admin_password": Password, "admin_password_confirmation": Password,
	}).Expect(http.StatusCreated))
}

// Login signs in a user whose password is Password.
func (a *App) Login(tenant, email string) *Client {
	a.t.Helper()
	return a.signedIn(tenant,
		a.Guest().In(tenant).Post("/auth/login", map[string]string{"email": email, "password": Password}).Expect(http.StatusOK))
}

func (a *App) signedIn(tenant string, r *Response) *Client {
	a.t.Helper()
	return &Client{app: a, Token: r.Text("access_token"), Tenant: tenant, UserID: r.Int("user.id"), Email: r.Text("user.email")}
}

// AddMember has the client invite a new user to a role, system or custom, and returns them once they have accepted.
func (c *Client) AddMember(role string) *Client {
	a := c.app
	a.t.Helper()
	var listed struct {
		Roles []struct {
			ID   int64
			Name string
		}
	}
	c.Get("/team/roles").Expect(http.StatusOK).Decode(&listed)
	for _, r := range listed.Roles {
		if r.Name == role {
			n := a.members.Add(1)
			email := fmt.Sprintf("member%d@%s.example.com", n, c.Tenant)
			c.Post("/team/invite", map[string]any{"email": email, "role_id": r.ID}).Expect(http.StatusCreated)
			return a.signedIn(c.Tenant, a.Guest().Post("/invitations/accept", map[string]string{
				"token": a.Mail(email, "invited").Token, "name": fmt.Sprint("Member ", n),
				"password": Password, "password_confirmation": Password,
			}).Expect(http.StatusOK))
		}
	}
	a.t.Fatalf("tenant %s has no role %q", c.Tenant, role)
	return nil
}

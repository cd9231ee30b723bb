package doctor

import (
	"context"
	"fmt"
	"strings"

	"github.com/allot/allot/internal/central/account"
	"github.com/allot/allot/internal/central/tenant"
)

func (e *exam) accountChecks() []check {
	return []check{{"owners", e.owners}, {"addresses", e.addresses}}
}

func (e *exam) owners(ctx context.Context) (Finding, error) {
	ownerless, err := tenant.Ownerless(ctx, e.DB)
	if len(ownerless) > 0 {
		return found(Warning, "tenants without an owner who can sign in: %d", len(ownerless)).in(ownerless).
			mend("Run `allot tenant appoint-owner ID EMAIL`, or let an owner in again with `allot user enable EMAIL`."), err
	}
	return found(OK, "every tenant has one"), err
}

// addresses is never fixed by itself: nothing shows that two accounts are one person's.
func (e *exam) addresses(ctx context.Context) (Finding, error) {
	groups, err := account.SharingAddresses(ctx, e.DB)
	if len(groups) == 0 {
		return found(OK, "no two accounts share one"), err
	}
	items := make([]string, len(groups))
	for i, group := range groups {
		var accounts []string
		for _, a := range group {
			accounts = append(accounts, fmt.Sprintf("%d %+q", a.ID, a.Email)) // Escaped, or they would look the same.
		}
		items[i] = strings.Join(accounts, " and ")
	}
	return found(Warning, "addresses that have several accounts, in different spellings: %d", len(groups)).in(items).
		mend("Each account signs in with its own spelling. Have its user delete the spare one or change its address; " +
			"`allot user disable ID` stops it meanwhile."), err
}

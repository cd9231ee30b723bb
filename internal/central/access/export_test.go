package access

import "context"

// ReadAtOnce answers pairs of a token and a tenant with one statement. A grant is nil if that gave none.
func (g *Gate) ReadAtOnce(ctx context.Context, pairs ...[2]string) ([]*Grant, error) {
	asks := make([]*ask, len(pairs))
	for i, pair := range pairs {
		c, err := g.identify(ctx, pair[0])
		if err != nil {
			return nil, err
		}
		asks[i] = &ask{credential: c, tenantID: pair[1]}
	}
	g.answer(ctx, asks)
	grants := make([]*Grant, len(asks))
	for i, a := range asks {
		grants[i] = a.grant
	}
	return grants, nil
}

package sql

import (
	"slices"

	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// Restrict holds a new session to grant for the rest of its life.
func (s *Session) Restrict(grant *access.Grant) {
	s.grant = grant
	if grant.Tenant != "" {
		s.settings.Tenant = grant.Tenant
	}
}

// roleFor returns the least role that may run a statement, and whether the
// statement outlasts its session. A kind that is not listed needs admin.
func roleFor(body parse.Body) (role access.Role, lasts bool) {
	switch body := body.(type) {
	case *parse.Query, *parse.Show, *parse.Describe, *parse.Begin, *parse.Commit, *parse.Rollback, *parse.UseEngine:
		return access.Read, false
	case *parse.Explain:
		return roleFor(body.Inner)
	case *parse.Insert, *parse.Update, *parse.Delete, *parse.Truncate, *parse.Copy, *parse.CopyTo, *parse.Vacuum,
		*parse.CreateTable, *parse.AlterTable, *parse.CreateIndex, *parse.DropIndex, *parse.CreateView, *parse.Drop:
		return access.Write, true
	case *parse.Set:
		setting, err := settings.Find(body.Name.Text)
		return access.Admin, err == nil && setting.Scope != settings.Connection
	}
	return access.Admin, true
}

// permit refuses a statement that the session's grant does not cover.
func (s *Session) permit(body parse.Body) error {
	if s.grant == nil {
		return nil
	}
	switch role, lasts := roleFor(body); {
	case role > s.grant.Role:
		return access.Deniedf("this statement needs the role %s, and %q has the role %s", role, s.grant.Tenant, s.grant.Role)
	case lasts && s.grant.OnlyReads != "":
		return access.Deniedf("%s", s.grant.OnlyReads)
	}
	switch body := body.(type) {
	case *parse.Set:
		return s.permitSet(body)
	case *parse.ManageTenant:
		// CREATE can only tighten: a tenant has no rate before it.
		if body.Verb != parse.CreateVerb && schema.Fold(body.Name.Text) == schema.Fold(s.grant.Tenant) {
			return access.Deniedf("%q cannot change its own budget; another admin can, and so can the stele shell", s.grant.Tenant)
		}
	}
	return nil
}

// permitSet keeps even an admin from shifting its bill or raising its cap.
func (s *Session) permitSet(set *parse.Set) error {
	setting, err := settings.Find(set.Name.Text)
	if err != nil {
		return nil //nolint:nilerr // running the statement reports it, with its place
	}
	if setting.Name == "tenant" && s.grant.Tenant != "" {
		return access.Deniedf("the tenant is the user's name, %q, and cannot be set", s.grant.Tenant)
	}
	if ceiling := s.engine.opened.MaxRCU; setting.Name == "max_rcu" && ceiling > 0 && !set.Default {
		var wanted settings.Values
		if setting.Set(&wanted, expr.FormatValue(set.Value)) == nil && (wanted.MaxRCU == 0 || wanted.MaxRCU > ceiling) {
			return access.Deniedf("max_rcu cannot be set above the server's, which is %d", ceiling)
		}
	}
	return nil
}

// allowFile is the one check of a path or URL that SQL names, for reading or writing.
func (x *execution) allowFile(path string) error {
	if grant := x.session.grant; grant != nil {
		if err := grant.AllowFile(path); err != nil {
			return err
		}
	}
	return x.engine.opened.AllowFile(path)
}

// visibleSystemTable is systemTable without other tenants' rows, unless the
// session may see them. Filtering at the source leaves a view no way round.
func (x *execution) visibleSystemTable(name string) (*vec.Batch, error) {
	rows, err := x.systemTable(name)
	grant := x.session.grant
	if err != nil || grant == nil || grant.Role == access.Admin {
		return rows, err
	}
	at := slices.IndexFunc(systemColumns[name], func(c rel.Column) bool { return c.Name == "tenant" || c.Name == "tenant_name" })
	if at < 0 {
		return rows, nil
	}
	own := vec.Bitmap(nil).None(rows.Rows)
	for row := range rows.Rows {
		if schema.Fold(rows.Cols[at].Value(row).Str) == schema.Fold(grant.Tenant) {
			own.Set(row)
		}
	}
	visible := new(vec.Batch)
	visible.Filter(rows, own)
	return visible, nil
}

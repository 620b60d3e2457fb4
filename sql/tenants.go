package sql

import (
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/parse"
)

func (x *execution) manageTenant(m *parse.ManageTenant) error {
	var before meter.Tenant
	err := x.manage("a tenant", func() error {
		ledger := x.env.Catalog.Ledger()
		before = ledger.Tenant(m.Name.Text)
		after := before
		if m.Verb == parse.CreateVerb {
			after = meter.Tenant{Name: m.Name.Text}
		}
		err := x.setProperties("a tenant", m.Options, []property{
			rateProperty("RCU_PER_SECOND", &after.RCUPerSecond), rateProperty("WCU_PER_SECOND", &after.WCUPerSecond),
		})
		switch exists := before.Name != ""; {
		case err != nil:
			return err
		case exists == (m.Verb == parse.CreateVerb) && m.Optional:
			return nil
		case exists && m.Verb == parse.CreateVerb:
			return x.stmt.Errorf(m.Name.Pos, "tenant %q already exists; change it with ALTER TENANT", before.Name)
		case !exists && m.Verb != parse.CreateVerb:
			return x.unknownTenant(m.Name, ledger)
		case m.Verb == parse.DropVerb:
			after = meter.Tenant{}
		}
		return x.txn.SetTenant(m.Name.Text, after)
	})
	if err == nil && m.Verb == parse.DropVerb {
		x.engine.budgets.Forget(before)
	}
	return err
}

func (x *execution) unknownTenant(name parse.Name, ledger *meter.Ledger) error {
	var names []string
	for _, tenant := range ledger.Tenants() {
		names = append(names, tenant.Name)
	}
	return x.stmt.Errorf(name.Pos, "tenant %q does not exist until CREATE TENANT gives it rates%s", name.Text, fault.Suggest(name.Text, names))
}

func rateProperty(name string, rate *float64) property {
	const highest = 1e15
	return property{name, "a number above 0, or 0 or NONE for no limit", func(value string) bool {
		if strings.EqualFold(value, "none") {
			value = "0"
		}
		n, err := strconv.ParseFloat(value, 64)
		*rate = n
		return err == nil && n >= 0 && n <= highest
	}}
}

var tenantsColumns = []Column{{"tenant", vec.TextType}, {"rcu_per_second", vec.DoubleType}, {"wcu_per_second", vec.DoubleType}}

func (x *execution) listTenants() *vec.Batch {
	limit := func(rate float64) vec.Value {
		if rate == 0 {
			return nullDouble
		}
		return vec.DoubleValue(rate)
	}
	rows := newBatch(tenantsColumns)
	for _, tenant := range x.engine.db.Latest().Ledger().Tenants() {
		rows.AppendRow(vec.TextValue(tenant.Name), limit(tenant.RCUPerSecond), limit(tenant.WCUPerSecond))
	}
	return rows
}

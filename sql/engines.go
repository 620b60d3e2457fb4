package sql

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/parse"
)

// plainEngineName gives the system engine one spelling, so that statements can compare it quickly.
func plainEngineName(name string) string {
	if strings.EqualFold(name, meter.SystemEngine) {
		return meter.SystemEngine
	}
	return name
}

// engineName returns the engine that a statement is to run on.
func (s *Session) engineName(ctx context.Context) string {
	if name := settings.EngineOf(ctx); name != "" {
		return plainEngineName(name)
	}
	if s.using != "" {
		return s.using
	}
	return meter.SystemEngine
}

func (x *execution) useEngine(use *parse.UseEngine) error {
	if plainEngineName(use.Name.Text) == meter.SystemEngine {
		x.session.using = ""
		return nil
	}
	engine, err := x.findEngine(use.Name)
	if err == nil {
		x.session.using = engine.Name
	}
	return err
}

// findEngine looks in the newest catalog, of any process.
func (x *execution) findEngine(name parse.Name) (meter.Engine, error) {
	txn, err := x.engine.db.Begin(x.ctx)
	if err != nil {
		return meter.Engine{}, err
	}
	defer txn.Rollback()
	engine, err := txn.Catalog().Ledger().Find(name.Text)
	if err != nil {
		return engine, x.stmt.Errorf(name.Pos, "%w", err)
	}
	return engine, nil
}

func (x *execution) manageEngine(m *parse.ManageEngine) (err error) {
	if plainEngineName(m.Name.Text) == meter.SystemEngine {
		if m.Verb == parse.StartVerb || m.Verb == parse.CreateVerb && m.Optional {
			return nil
		}
		return x.stmt.Errorf(m.Name.Pos, "the engine system is built in and always runs; SET threads changes its size")
	}
	fleet, start := x.engine.tab.Fleet, m.Verb == parse.StartVerb
	if start || m.Verb == parse.StopVerb {
		if _, err = x.findEngine(m.Name); err != nil && m.Optional && x.engine.db.Latest().Ledger().Engine(m.Name.Text).Name == "" {
			return nil
		}
	} else {
		err = x.manage("an engine", func() (err error) {
			start, err = x.defineEngine(m)
			return err
		})
	}
	switch {
	case err != nil:
		return err
	case start:
		err = fleet.Start(m.Name.Text)
	case m.Verb == parse.StopVerb:
		fleet.Stop(m.Name.Text)
	default:
		fleet.Settle()
	}
	if x.engine.keeper != nil && x.engine.tab.Due() {
		// If the start, resize or stop cannot be stored now, the keeper tries again.
		_ = x.engine.db.StoreTab(x.ctx)
	}
	return err
}

// defineEngine carries out CREATE, ALTER or DROP, and reports whether the engine is then to start.
func (x *execution) defineEngine(m *parse.ManageEngine) (start bool, err error) {
	engine, missing := x.env.Catalog.Ledger().Find(m.Name.Text)
	creates, stopped := m.Verb == parse.CreateVerb, false
	properties := engineProperties(&engine)
	if creates {
		engine = meter.Engine{Name: m.Name.Text, Size: meter.Size{Type: meter.Medium, Nodes: 2, Clusters: 1}, AutoStart: true, AutoStop: 20}
		properties = append(properties, truthProperty("INITIALLY_STOPPED", &stopped))
	}
	if err := x.setProperties(strings.ToUpper(string(m.Verb))+" ENGINE", m.Options, properties); err != nil {
		return false, err
	}
	switch exists := missing == nil; {
	case exists == creates && m.Optional:
		return false, nil
	case exists && creates:
		return false, x.stmt.Errorf(m.Name.Pos, "engine %q already exists", m.Name.Text)
	case !exists && !creates:
		return false, x.stmt.Errorf(m.Name.Pos, "%w", missing)
	case m.Verb == parse.DropVerb:
		engine = meter.Engine{}
	}
	return creates && !stopped, x.txn.SetEngine(m.Name.Text, engine)
}

func engineProperties(e *meter.Engine) []property {
	return []property{
		{"TYPE", "S, M, L or XL", e.Type.Set},
		numberProperty("NODES", &e.Nodes, 1, meter.MaxNodes),
		numberProperty("CLUSTERS", &e.Clusters, 1, meter.MaxClusters),
		truthProperty("AUTO_START", &e.AutoStart),
		numberProperty("AUTO_STOP", &e.AutoStop, 0, meter.MaxAutoStop),
	}
}

func numberProperty(name string, field *int, least, most int) property {
	return property{name, fmt.Sprintf("a whole number from %d to %d", least, most), func(value string) bool {
		n, err := strconv.Atoi(value)
		*field = n
		return err == nil && least <= n && n <= most
	}}
}

func truthProperty(name string, field *bool) property {
	return property{name, "TRUE or FALSE", func(value string) bool {
		truth, err := text.ParseBool([]byte(value))
		*field = truth
		return err == nil
	}}
}

var enginesColumns = []Column{
	{"engine_name", vec.TextType},
	{"type", vec.TextType},
	{"nodes", vec.BigIntType},
	{"clusters", vec.BigIntType},
	{"status", vec.TextType},
	{"auto_start", vec.BooleanType},
	{"auto_stop", vec.BigIntType},
	{"fbu_rate", vec.BigIntType},
}

// listEngines shows the present, whatever the snapshot: it is what statements run on.
func (x *execution) listEngines() *vec.Batch {
	rows := newBatch(enginesColumns)
	rows.AppendRow(vec.TextValue(meter.SystemEngine), nullText, count(1), count(1),
		vec.TextValue(string(meter.Running)), vec.BoolValue(true), count(0), count(0))
	for _, e := range x.engine.db.Latest().Ledger().Engines() {
		rows.AppendRow(vec.TextValue(e.Name), vec.TextValue(e.Type.String()), count(e.Nodes), count(e.Clusters),
			vec.TextValue(string(x.engine.tab.Fleet.Status(e.Name))), vec.BoolValue(e.AutoStart), count(e.AutoStop), count(e.Rate()))
	}
	return rows
}

func (x *execution) showEngines() error {
	if err := x.snapshot(); err != nil {
		return err
	}
	x.answer(enginesColumns, x.listEngines())
	return nil
}
